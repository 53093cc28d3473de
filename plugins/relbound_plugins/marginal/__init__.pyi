from ._marginal import Marginal

__all__ = ["Marginal"]
