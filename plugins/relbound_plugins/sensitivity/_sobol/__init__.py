"""Sobol indices: of an output in `variance`, of a failure in `failure`, and their `ranges`."""

from .sobol import Sobol

__all__ = ["Sobol"]
