"""A serial port that never blocks, and says why it does not open."""

import errno
import importlib
import os
import select
import termios
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from diff_odom.core.errors import DiffOdomError

_READ_SIZE = 4096  # bytes
_TERMINAL_MASTERS = {"/dev/ptmx", "/dev/pts/ptmx"}  # as socat and emulators hold them
_IN_USE = (
    "{name} is in use{by}. If that is a lidar's driver, take the board's name from "
    "/dev/serial/by-id; if it is a serial monitor or a second serial_board_node, close it."
)


def pyserial() -> Any:
    try:
        return importlib.import_module("serial")
    except ImportError:
        raise DiffOdomError("this needs pyserial; run `sudo apt install python3-serial`") from None


class SerialPort:
    """Once it is open, a lost device raises OSError."""

    def __init__(self, name: str, baud_rate: int) -> None:
        if holder := _holder(name):
            raise DiffOdomError(_IN_USE.format(name=name, by=f" by {holder}"))
        try:
            self._port, self._as_it_was = _open(name, baud_rate)
        except (OSError, ValueError, termios.error) as error:
            raise DiffOdomError(_why_closed(name, error)) from None
        self._descriptor = self._port.fileno()
        self._line_is_open = False  # a request was cut off

    def write(self, requests: bytes) -> None:
        """What the driver cannot take now is dropped, for it would be out of date."""
        data = b"\r" * self._line_is_open + requests
        with suppress(BlockingIOError):
            if written := os.write(self._descriptor, data):
                self._line_is_open = not data[:written].endswith(b"\r")

    def read(self, deadline: float) -> bytes:
        """Empty if nothing has come by then, on the steady clock."""
        if not select.select([self._descriptor], [], [], max(deadline - time.monotonic(), 0))[0]:
            return b""
        try:
            data = os.read(self._descriptor, _READ_SIZE)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError(errno.ENODEV, "the device is gone")
        return data

    def discard_queues(self) -> None:
        """Old requests must not hold up a stop, and old answers are no counts."""
        with suppress(termios.error):
            if self._port.out_waiting:
                self._port.reset_output_buffer()
                self._line_is_open = True
            self._port.reset_input_buffer()

    def close(self) -> None:
        with suppress(OSError):
            self.discard_queues()  # or closing would wait for them
        with suppress(termios.error):  # it may be another device's
            termios.tcsetattr(self._descriptor, termios.TCSANOW, self._as_it_was)
        self._port.close()


def _open(name: str, baud_rate: int) -> tuple[Any, list[Any]]:
    """The port, and its settings before."""
    descriptor = os.open(name, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        settings = termios.tcgetattr(descriptor)
        return pyserial().Serial(name, baud_rate, timeout=0, exclusive=True), settings
    finally:
        os.close(descriptor)


def _holder(name: str) -> str:
    """A process that has it open, of those that this user may see. Many drivers take no lock."""
    device = os.path.realpath(name)
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            files = {os.path.realpath(each) for each in (process / "fd").iterdir()}
            is_its_other_end = device.startswith("/dev/pts/") and files & _TERMINAL_MASTERS
            if device in files and not is_its_other_end:
                return f"{(process / 'comm').read_text().strip()}, process {process.name}"
    return ""


def _why_closed(name: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.ENOENT:
        ports = sorted(Path("/dev/serial/by-id").glob("*")) or sorted(Path("/dev").glob("tty[UA]*"))
        return (
            f"The port {name} does not exist. Plug the board in, or change serial_port. "
            f"Ports that exist: {', '.join(map(str, ports)) or 'none'}. If it vanishes as it is "
            "plugged in, brltty takes it for a braille display: `sudo apt remove brltty`."
        )
    if number in (errno.EACCES, errno.EPERM):
        return f"This user may not open {name}. Run `sudo usermod -aG dialout $USER`; log in anew."
    if number in (errno.EBUSY, errno.EAGAIN):
        return _IN_USE.format(name=name, by="")
    return f"{name} does not open as a serial port ({error}). Check serial_port and baud_rate."
