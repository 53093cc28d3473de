from ._result import Benchmark as Benchmark
from ._running import benchmark as benchmark
