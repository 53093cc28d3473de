from ._cut_sets import CutSets as CutSets
from ._importance import Importance as Importance
from ._survival_signature import SurvivalSignature as SurvivalSignature
from ._system import System as System
