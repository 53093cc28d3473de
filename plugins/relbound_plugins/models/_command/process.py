"""Runs a program without a shell, and leaves none of its processes behind."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

import psutil

from relbound import ModelError

from .watchdog import watched


def run_program(
    arguments: Sequence[str], folder: Path, output: Path, errors: Path, seconds: float
) -> None:
    """Run a program to its end, or raise `ModelError` with the last of its error text."""
    process = _started(arguments, folder, output, errors)
    with watched(process.pid):
        is_late = _finish(process, seconds)
    if is_late or process.returncode:
        cause = (
            f"passed the time limit of {seconds:g} s"
            if is_late
            else f"ended with status {process.returncode}"
        )
        said = " ".join((_tail(errors) or _tail(output)).split())
        raise ModelError(f"the program {cause}" + (f", saying: {said}" if said else ""))


def _started(
    arguments: Sequence[str], folder: Path, output: Path, errors: Path
) -> subprocess.Popen[bytes]:
    # Files and not pipes, which a forgotten grandchild could hold open for ever.
    with output.open("wb") as out, errors.open("wb") as err:
        try:
            return subprocess.Popen(
                arguments,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
        except OSError as error:
            raise ModelError(f"{arguments[0]} could not be started ({error.strerror})") from None


def _finish(process: subprocess.Popen[bytes], seconds: float) -> bool:
    """Wait for a program, end whatever is left of it, and tell whether it ran out of time."""
    # A timer, because waiting with a time limit polls, and would add to every short run.
    late = threading.Event()

    def expire() -> None:
        late.set()
        _end_tree(process.pid)

    timer = threading.Timer(seconds, expire)
    timer.daemon = True
    timer.start()
    try:
        process.wait()
    finally:
        timer.cancel()
        if process.poll() is None:
            _end_tree(process.pid)
            process.wait()
        _end_group(process.pid)
    return late.is_set()


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 1000))
        return file.read().decode(errors="replace").replace("\0", "").strip()


def _end_tree(pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.kill()


def _end_group(pid: int) -> None:
    """End the processes that have outlived their parent, where the system can tell them."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
