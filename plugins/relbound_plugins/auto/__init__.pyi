from ._auto import Auto

__all__ = ["Auto"]
