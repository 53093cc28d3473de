"""The built-in plugins: a subpackage for each hook, and `domains` for what spans several.

Examples
--------
>>> from relbound_plugins.representations import Normal
>>> Normal(0, 1).kind
'normal'
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
