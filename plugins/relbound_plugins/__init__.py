"""The built-in plugins: a subpackage for each hook, and `domains` for what spans several.

Examples
--------
>>> from relbound_plugins.representations import Normal
>>> Normal(0, 1).kind
'normal'
"""
