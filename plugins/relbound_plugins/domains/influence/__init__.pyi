from ._designs import Designs as Designs
from ._influenced import Influenced as Influenced
