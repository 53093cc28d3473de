from ._outcome import Curves

__all__ = ["Curves"]
