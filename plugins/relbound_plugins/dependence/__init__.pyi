from ._extreme import Opposite, Perfect, SharedAlpha, Unknown
from ._gaussian import Gaussian

__all__ = ["Gaussian", "Opposite", "Perfect", "SharedAlpha", "Unknown"]
