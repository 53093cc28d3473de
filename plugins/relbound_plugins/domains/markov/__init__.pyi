from ._chain import Chain
from ._models import ChainModel, Markov
from ._ratios import Ratio, splitting_budget
from ._solution import shares_from_odds
from ._splitting import Relaxed, range_by_splitting
from ._standby import Standby
from ._substitution import ChainSubstitution

__all__ = [
    "Chain",
    "ChainModel",
    "ChainSubstitution",
    "Markov",
    "Ratio",
    "Relaxed",
    "Standby",
    "range_by_splitting",
    "shares_from_odds",
    "splitting_budget",
]
