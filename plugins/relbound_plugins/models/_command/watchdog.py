"""Ends a run's programs, and removes its folder, if the process that started them dies first.

No handler runs after SIGKILL or a crash. So this file also runs as a small process of its own,
which is told of each program and folder through a pipe, and knows that its starter is gone when
that closes.
"""

import contextlib
import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """Make a private folder, which is removed however this process ends."""
    _pipe(os.getpid())  # started first, so that no folder waits for it unwatched
    made = tempfile.TemporaryDirectory(prefix="relbound-", ignore_cleanup_errors=True)
    with watched(made.name), made:
        yield Path(made.name)


@contextlib.contextmanager
def watched(group_or_folder: int | str) -> Iterator[None]:
    """Put a process group or a folder under watch until the block ends."""
    _send(group_or_folder, is_watched=True)
    try:
        yield
    finally:
        _send(group_or_folder, is_watched=False)


def _send(group_or_folder: int | str, *, is_watched: bool) -> None:
    if (pipe := _pipe(os.getpid())) is not None:
        with contextlib.suppress(OSError):  # the run need not end with its watchdog
            os.write(pipe, json.dumps([group_or_folder, is_watched]).encode() + b"\n")


@functools.cache
def _pipe(_process: int) -> int | None:
    """Start the watchdog of this process, out of reach of signals to the terminal's group."""
    if sys.platform == "win32":
        return None
    reading, writing = os.pipe()
    with contextlib.suppress(OSError), os.fdopen(reading) as its_input:
        subprocess.run(
            [sys.executable, "-I", "-S", __file__],
            stdin=its_input,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            check=False,
        )
    return writing


def _keep_watch() -> None:
    """Read what to watch and what to forget; at the end, clear away what is left."""
    left: set[int | str] = set()
    for line in sys.stdin:
        group_or_folder, is_watched = json.loads(line)
        (left.add if is_watched else left.discard)(group_or_folder)
    for group in (each for each in left if isinstance(each, int)):
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)
    for folder in (each for each in left if isinstance(each, str)):
        shutil.rmtree(folder, ignore_errors=True)
        if Path(folder).exists():  # the program was still writing as it died
            time.sleep(0.2)
            shutil.rmtree(folder, ignore_errors=True)


# It leaves its parent, since a pool ends a worker together with all the worker's descendants.
if __name__ == "__main__" and os.fork() == 0:
    _keep_watch()
