from ._csv import Csv as Csv
from ._interpreter import Layouts as Layouts
from ._xlsx import Xlsx as Xlsx
