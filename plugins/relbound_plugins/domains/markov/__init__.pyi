from ._chain import Chain as Chain
from ._models import ChainModel as ChainModel, Markov as Markov
from ._ratios import Ratio as Ratio, splitting_budget as splitting_budget
from ._solution import shares_from_odds as shares_from_odds
from ._splitting import Relaxed as Relaxed, range_by_splitting as range_by_splitting
from ._standby import Standby as Standby
from ._substitution import ChainSubstitution as ChainSubstitution
