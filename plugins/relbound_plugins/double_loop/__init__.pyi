from ._double_loop import DoubleLoop

__all__ = ["DoubleLoop"]
