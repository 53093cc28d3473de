"""Reliability analysis when data are scarce.

This module is what a study needs; `relbound.api` is what a plugin needs. The built-in methods
are in the subpackages of `relbound_plugins`.

Examples
--------
>>> study = Study({"load": [400, 600]}, lambda load: load / 3.5, {"yield": "y < 235"})
>>> print(study.run().find("failure-probability"))
failure-probability of yield: 0 (exact)
"""

from ._base.errors import InputError, ModelError, PluginError, RefusalError, RelboundError
from ._base.findings import Bounds, Finding, Guarantee
from ._base.requirement import Requirement
from ._base.version import __version__ as __version__
from ._benchmark.result import Benchmark
from ._benchmark.running import benchmark
from ._inputs.declarations import copies
from ._io.data_file import DataFile
from ._plugins.registry import Registry
from ._studies.result import Result
from ._studies.study import Study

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
