"""The default propagator: `ranking` orders the offers, `ladder` runs them, `meeting` joins."""

from .auto import Auto

__all__ = ["Auto"]
