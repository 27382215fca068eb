"""A node as a child process that never outlives its parent."""

import ctypes
import functools
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_PR_SET_PDEATHSIG = 1
_STOP_TIMEOUT = 5.0  # s


@contextmanager
def child_node(
    name: str, arguments: Sequence[str], log: Path
) -> Iterator["subprocess.Popen[bytes]"]:
    with log.open("w") as file:
        process = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "diff_odom.nodes",
                name,
                "--ros-args",
                "--disable-external-lib-logs",
                *arguments,
            ],
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            preexec_fn=_ending_with_parent(),
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_TIMEOUT)
        finally:
            process.kill()
            process.wait()


def _ending_with_parent() -> Callable[[], object] | None:
    """Even a parent that is killed outright takes its children along."""
    if sys.platform != "linux":
        return None
    return functools.partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, signal.SIGTERM)
