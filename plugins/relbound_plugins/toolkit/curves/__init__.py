"""The outcome of a propagator that knows CDF bounds as functions."""

from .outcome import Curves

__all__ = ["Curves"]
