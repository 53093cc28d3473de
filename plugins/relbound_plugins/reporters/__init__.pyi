from ._html import Html
from ._plain import Csv, Json, Text

__all__ = ["Csv", "Html", "Json", "Text"]
