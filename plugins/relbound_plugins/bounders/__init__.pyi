from ._auto import AutoBounder
from ._enclosure import Enclosure
from ._search import Search
from ._vertex import Vertex

__all__ = ["AutoBounder", "Enclosure", "Search", "Vertex"]
