"""Reads models in the Open-PSA Model Exchange Format."""

from .model import read_plant

__all__ = ["read_plant"]
