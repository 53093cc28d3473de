from ._expression import Expression

__all__ = ["Expression"]
