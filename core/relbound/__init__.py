"""Reliability analysis when data are scarce.

This module is what a study needs; `relbound.api` is what a plugin needs. The built-in methods
are in the subpackages of `relbound_plugins`.

Examples
--------
>>> study = Study({"load": [400, 600]}, lambda load: load / 3.5, {"yield": "y < 235"})
>>> print(study.run().find("failure-probability"))
failure-probability of yield: 0 (exact)
"""

from ._declarations import copies
from ._errors import InputError, ModelError, PluginError, RefusalError, RelboundError
from ._findings import Bounds, Finding, Guarantee
from ._registry import Registry
from ._requirement import Requirement
from ._result import Result
from ._study import Study
from ._tables import DataFile

__version__ = "1.0.0"

__all__ = [
    "Bounds",
    "DataFile",
    "Finding",
    "Guarantee",
    "InputError",
    "ModelError",
    "PluginError",
    "RefusalError",
    "Registry",
    "RelboundError",
    "Requirement",
    "Result",
    "Study",
    "copies",
]
