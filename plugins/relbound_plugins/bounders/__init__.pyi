from ._auto import AutoBounder as AutoBounder
from ._enclosure import Enclosure as Enclosure
from ._search import Search as Search
from ._vertex import Vertex as Vertex
