"""Propagators measured against problems whose answers are known. `relbound` has these names too."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
