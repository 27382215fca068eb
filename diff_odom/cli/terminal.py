"""The person at the terminal during `diff_odom setup`. All goes to standard error."""

import os
import select
import signal
import stat
import sys
import termios
import textwrap
import tty
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any

from diff_odom.cli.console import clear_line, progress_bar
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.progress import Progress

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)


class Terminal:
    def __init__(self, steps: int) -> None:
        self._steps = steps
        self._step = 0
        self._status = ""
        self._line_mode: list[Any] | None = None  # None if no keys can be read
        self._signalled = False

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keys come without Enter, and the first signal raises KeyboardInterrupt."""
        with ExitStack() as stack:
            for number in _SIGNALS:
                stack.callback(signal.signal, number, signal.signal(number, self._on_signal))
            with suppress(OSError, ValueError, termios.error):
                if os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp():
                    self._line_mode = termios.tcgetattr(sys.stdin)
                    stack.callback(self._read_lines)
                    self._read_keys()
            yield

    @property
    def has_keys(self) -> bool:
        return self._line_mode is not None

    @property
    def is_present(self) -> bool:
        """Answers may also come from a pipe or a file."""
        try:
            return sys.stdin.isatty() or not stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)
        except (OSError, ValueError, AttributeError):
            return False

    def begin_step(self, title: str) -> None:
        self._step += 1
        clear_line()
        print(f"\n[{self._step}/{self._steps}] {title}", file=sys.stderr)

    def say(self, text: str) -> None:
        clear_line()
        print(_indented(text), file=sys.stderr)

    def show(self, status: str) -> None:
        if sys.stderr.isatty():
            print(f"\r\033[K      {status}", end="", file=sys.stderr, flush=True)
        elif status != self._status:
            self.say(status)
        self._status = status

    def progress(self, label: str) -> AbstractContextManager[Progress]:
        clear_line()
        return progress_bar(f"      {label}")

    def ask(self, question: str) -> str:
        self._read_lines()
        clear_line()
        print(_indented(question), end=" ", file=sys.stderr, flush=True)
        answer = sys.stdin.readline() if self.is_present else ""
        if not sys.stdin.isatty():
            print(answer.strip(), file=sys.stderr)
        if not answer:
            raise DiffOdomError("the question got no answer; run this in a terminal")
        if self._line_mode:
            self._read_keys()
        return answer

    def wants_a_stop(self) -> bool:
        if self._signalled:  # rclpy may have swallowed it
            raise KeyboardInterrupt
        return bool(self._line_mode and select.select([sys.stdin], [], [], 0)[0])

    def _read_keys(self) -> None:
        """Ctrl-S too, which would else hold our output and leave the drive to go on later."""
        tty.setcbreak(sys.stdin)
        mode = termios.tcgetattr(sys.stdin)
        mode[tty.IFLAG] &= ~termios.IXON
        termios.tcsetattr(sys.stdin, termios.TCSANOW, mode)

    def _read_lines(self) -> None:
        """What was typed so far is dropped."""
        if self._line_mode:
            with suppress(termios.error):
                termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, self._line_mode)

    def _on_signal(self, *_: object) -> None:
        """`ros2 run` repeats a Ctrl-C, which must not cut the stop short."""
        if not self._signalled:
            self._signalled = True
            raise KeyboardInterrupt


def _indented(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
