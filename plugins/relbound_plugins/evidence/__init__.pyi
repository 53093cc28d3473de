from ._evidence import Evidence
from ._frames import MassFunction
from ._rules import Combination, dempster, discount, mix, yager

__all__ = ["Combination", "Evidence", "MassFunction", "dempster", "discount", "mix", "yager"]
