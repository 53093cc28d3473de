from ._availability import Availability as Availability
from ._indices import Indices as Indices
from ._renewal import Renewal as Renewal, Repairable as Repairable
