from ._arithmetic import Arithmetic

__all__ = ["Arithmetic"]
