from ._interval import Interval

__all__ = ["Interval"]
