"""Searches of boxes, for bounders and outer loops."""

from .over_constants import OverConstants, Visit, spanning
from .search import Effort, climb, placed, search_boxes

__all__ = [
    "Effort",
    "OverConstants",
    "Visit",
    "climb",
    "placed",
    "search_boxes",
    "spanning",
]
