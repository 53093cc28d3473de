from ._html import Html as Html
from ._matplotlib import Matplotlib as Matplotlib
from ._plain import Csv as Csv, Json as Json, Text as Text
