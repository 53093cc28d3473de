from ._result import Benchmark
from ._running import benchmark

__all__ = ["Benchmark", "benchmark"]
