from ._python import Python

__all__ = ["Python"]
