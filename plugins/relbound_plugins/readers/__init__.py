"""Reads tables in two stages: formats give the cells, and layouts give them their meaning."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
