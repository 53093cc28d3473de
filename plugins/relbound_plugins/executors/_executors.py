"""Where model calls can run."""

import contextlib
from collections.abc import Iterator
from concurrent import futures
from typing import Annotated, Any

import attrs

from relbound import InputError, RefusalError
from relbound.api import Executor, Positive, between


@attrs.frozen
class InProcess(Executor):
    """Model calls run in this process, one after another. This is the default.

    Examples
    --------
    >>> from relbound import Study
    >>> Study({"x": 2}, lambda x: x + 1).run(executor=InProcess()).find("range").upper
    3.0
    """

    def open(self) -> contextlib.AbstractContextManager[None]:
        """Start nothing."""
        return contextlib.nullcontext()


@attrs.frozen
class Processes(Executor):
    """Model calls run in processes on this machine, as with ``--jobs``. Lambdas work too.

    Parameters
    ----------
    workers
        How many; by default one for each core.

    Examples
    --------
    >>> from relbound import Study
    >>> Study({"x": 2}, lambda x: x + 1).run(executor=Processes(2)).find("range").upper
    3.0
    """

    workers: Annotated[int, between(1, 1024)] | None = None

    @contextlib.contextmanager
    def open(self) -> Iterator[futures.Executor]:
        """Start the processes, and end them and their children afterwards."""
        import loky

        pool = loky.ProcessPoolExecutor(self.workers or loky.cpu_count(), initializer=_quieten)
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _quieten() -> None:
    """Send what a model prints to standard error, as standard output carries the result."""
    import os

    os.dup2(2, 1)


@attrs.frozen
class Dask(Executor):
    """Model calls run on a Dask cluster, which dask-jobqueue can start under SLURM.

    It needs ``pip install "relbound[dask]"``. The workers need relbound too, and the model's
    files at the same paths. Dask runs a lost worker's calls again elsewhere.

    Parameters
    ----------
    address
        The scheduler's, such as ``"tcp://127.0.0.1:8786"``.
    client
        In Python, a ``distributed.Client`` instead. It is left open.
    timeout
        The seconds to wait for the scheduler.

    Examples
    --------
    >>> Dask("tcp://127.0.0.1:8786").address
    'tcp://127.0.0.1:8786'
    """

    address: str | None = None
    client: Any = None
    timeout: Positive = 30.0

    def validate(self) -> None:
        """Ask for exactly one way to the cluster."""
        if (self.address is None) == (self.client is None):
            raise InputError("give the scheduler's address, or a client")

    @contextlib.contextmanager
    def open(self) -> Iterator[futures.Executor]:
        """Connect to the cluster."""
        try:
            import distributed
        except ImportError:
            raise RefusalError(
                "Dask is not installed; install relbound with its extra, dask"
            ) from None
        with contextlib.ExitStack() as stack:
            try:
                client = self.client or stack.enter_context(
                    distributed.Client(self.address, timeout=self.timeout, set_as_default=False)  # type: ignore[no-untyped-call]
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"no scheduler answers at {self.address} ({error})", "address"
                ) from None
            # Not pure: equal arguments must not be answered from Dask's memory of a failed call.
            yield client.get_executor(pure=False)
