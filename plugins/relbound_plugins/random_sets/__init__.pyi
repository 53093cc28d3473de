from ._focal import Focal
from ._fuzzy import AlphaCut, Hybrid
from ._random_set import RandomSet

__all__ = ["AlphaCut", "Focal", "Hybrid", "RandomSet"]
