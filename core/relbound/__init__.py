"""Reliability analysis when data are scarce.

This module is what a study needs; `relbound.api` is what a plugin needs. The built-in methods
are in the subpackages of `relbound_plugins`.

Examples
--------
>>> study = Study({"load": [400, 600]}, lambda load: load / 3.5, {"yield": "y < 235"})
>>> print(study.run().find("failure-probability"))
failure-probability of yield: 0 (exact)
"""

import importlib
from typing import TYPE_CHECKING

from ._base.errors import InputError, ModelError, PluginError, RefusalError, RelboundError
from ._base.findings import Bounds, Finding, Guarantee
from ._base.requirement import Requirement
from ._base.version import __version__ as __version__
from ._inputs.declarations import copies
from ._io.data_file import DataFile
from ._plugins.registry import Registry
from ._studies.result import Result
from ._studies.study import Study

if TYPE_CHECKING:
    from relbound_plugins.benchmark import Benchmark, benchmark
else:

    def __getattr__(name: str) -> object:
        """Load the benchmark, which is a plugin, when it is first named."""
        if name not in ("Benchmark", "benchmark"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module("relbound_plugins.benchmark"), name)


__all__ = [
    "Benchmark",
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
    "benchmark",
    "copies",
]
