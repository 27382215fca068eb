"""Output that never makes a node wait.

A terminal that is held, by Ctrl-S or a stalled ssh link, blocks whoever writes to it. rclpy's
logger would block with Python's interpreter lock held, and so stop every thread. The output
therefore goes into a pipe that drops what does not fit, and a thread passes it on.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_FLUSH = 1.0  # s to wait for the terminal at the end


@contextmanager
def never_blocking(descriptor: int) -> Iterator[None]:
    try:
        terminal = os.dup(descriptor)
    except OSError:  # it is closed
        yield
        return
    if os.isatty(descriptor):
        os.environ.setdefault("RCUTILS_COLORIZED_OUTPUT", "1")
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    os.dup2(writing, descriptor)
    os.close(writing)
    thread = threading.Thread(target=_pass_on, args=(reading, terminal), daemon=True)
    thread.start()
    try:
        yield
    finally:
        os.dup2(terminal, descriptor)
        thread.join(_FLUSH)


def _pass_on(reading: int, terminal: int) -> None:
    while data := os.read(reading, 65536):
        with suppress(OSError):
            while data:
                data = data[os.write(terminal, data) :]
