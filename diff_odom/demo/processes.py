"""The three nodes as child processes that never outlive their parent."""

import ctypes
import functools
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import NODE_SETTINGS

_PR_SET_PDEATHSIG = 1
_GRACE = 5.0  # s


@contextmanager
def running_nodes(folder: Path, namespace: str) -> Iterator[Callable[[], None]]:
    """Runs them with `folder`/robot.yaml. Yields a check that raises if one has ended.

    Ctrl-C is raised by that check too, because rclpy swallows or garbles one that lands inside it.
    """
    arguments = ["--ros-args", "--params-file", str(folder / "robot.yaml")]
    arguments += ["-r", f"__ns:=/{namespace}", "-r", "/tf:=tf", "--disable-external-lib-logs"]
    processes: dict[str, subprocess.Popen[bytes]] = {}
    interrupts: list[int] = []

    def check_alive() -> None:
        if interrupts:
            raise KeyboardInterrupt
        for name, process in processes.items():
            if process.poll() is not None:
                last_words = (folder / f"{name}.log").read_text().strip().splitlines()[-1:]
                raise DiffOdomError(f"{name} has ended: {''.join(last_words)}")

    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            previous = signal.signal(number, lambda received, _: interrupts.append(received))
            stack.callback(signal.signal, number, previous)
        for name in NODE_SETTINGS:
            log = stack.enter_context((folder / f"{name}.log").open("w"))
            processes[name] = subprocess.Popen(
                [sys.executable, "-m", "diff_odom.nodes", name, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=_ending_with_parent(),
            )
            stack.callback(_reap, processes[name])
        for process in processes.values():
            stack.callback(process.terminate)
        yield check_alive
    for name in processes:
        _, found, rest = (folder / f"{name}.log").read_text().partition("Traceback")
        if found:
            raise RuntimeError(f"{name} has met a bug:\n{found}{rest}")


def _ending_with_parent() -> Callable[[], object] | None:
    """Even a parent that is killed outright takes its children along."""
    if sys.platform != "linux":
        return None
    return functools.partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, signal.SIGKILL)


def _reap(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_GRACE)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
