"""The demo's nodes as child processes."""

import signal
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from diff_odom.core.errors import DiffOdomError
from diff_odom.nodes.runtime.children import child_node

_LOOK_INTERVAL = 0.05  # s


@contextmanager
def running_nodes(
    folder: Path, namespace: str, names: Iterable[str]
) -> Iterator[Callable[[], None]]:
    """Runs them with `folder`/robot.yaml. Once all are up, yields a check that none has ended.

    Ctrl-C is raised by that check too, because rclpy swallows or garbles one that lands inside it.
    """
    arguments = ["--params-file", str(folder / "robot.yaml")]
    arguments += ["-r", f"__ns:=/{namespace}", "-r", "/tf:=tf"]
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
        for name in names:
            processes[name] = stack.enter_context(
                child_node(name, arguments, folder / f"{name}.log")
            )
        for process in processes.values():
            stack.callback(process.terminate)
        for name in processes:  # each says what it reads, once it has its topics
            while "Reading" not in (folder / f"{name}.log").read_text():
                check_alive()
                time.sleep(_LOOK_INTERVAL)
        yield check_alive
    for name in processes:
        _, found, rest = (folder / f"{name}.log").read_text().partition("Traceback")
        if found:
            raise RuntimeError(f"{name} has met a bug:\n{found}{rest}")
