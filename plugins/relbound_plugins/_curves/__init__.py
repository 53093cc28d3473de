"""The outcome of a propagator that knows CDF bounds as functions."""

from ._outcome import Curves

__all__ = ["Curves"]
