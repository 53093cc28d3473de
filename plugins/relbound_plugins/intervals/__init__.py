"""Intervals, and the interval arithmetic that the whole product uses."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
