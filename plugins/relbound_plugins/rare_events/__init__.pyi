from ._form import Form
from ._subset import Subset

__all__ = ["Form", "Subset"]
