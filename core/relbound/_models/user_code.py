"""What the core needs of a model that runs a user's own function or program."""

from collections.abc import Callable, Sequence
from pathlib import Path

import attrs

from .model import Model


@attrs.frozen
class UserCode(Model):
    """A model that runs code which the study names, as ``python`` and ``command`` do.

    Such code may read anything and break any promise, so the core tests it as it runs. Its values
    are held against `directions`, a few points of a batch are evaluated again alone, and a cache
    answers only after a stored point has been run again. A sweep cannot bring it into a study.

    Examples
    --------
    >>> from relbound import Study
    >>> isinstance(Study({"x": 1}, lambda x: x).model, UserCode)
    True
    """

    def suspected_files(self) -> Sequence[Path]:
        """List the files and folders that the code may read, beyond those in its `fingerprint`.

        A cache sets its entries aside when one has changed, unless the code itself writes it.
        """
        return ()

    def former_fingerprint(self) -> tuple[str, float] | None:
        """Give the fingerprint of an earlier release, so that its caches still serve.

        With it goes the time of the last change to any file that it overlooked, or 0.
        """
        return None

    def after_cached_run(self) -> None:
        """Take note that a run with a cache has ended, if calls can change the fingerprint."""

    def guard(self, *, caching: bool) -> Callable[[], None] | None:
        """Give a check that raises `ModelError` if the code is no longer what it is now.

        With a cache or workers, it is sent along and run before and after each call.
        """
        return None
