"""Searches of boxes, for bounders and outer loops."""

from ._crossing import crossing
from ._over_constants import OverConstants, spanning
from ._search import Effort, placed, search_boxes

__all__ = ["Effort", "OverConstants", "crossing", "placed", "search_boxes", "spanning"]
