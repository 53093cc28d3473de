from ._adequacy import Adequacy as Adequacy
from ._dc_grid import DcGrid as DcGrid
from ._forced_outage import ForcedOutage as ForcedOutage
from ._grid import Grid as Grid
from ._problem import Dispatch as Dispatch
