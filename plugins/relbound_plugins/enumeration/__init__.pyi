from ._enumeration import Enumeration

__all__ = ["Enumeration"]
