"""A serial port that never blocks, and says why it does not open."""

import errno
import importlib
import os
import select
import termios
import time
from contextlib import suppress
from typing import Any

from diff_odom.core.errors import DiffOdomError

_READ_SIZE = 4096  # bytes


def pyserial(module: str = "serial") -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DiffOdomError("this needs pyserial; run `sudo apt install python3-serial`") from None


class SerialPort:
    """Once it is open, a lost device raises OSError."""

    def __init__(self, name: str, baud_rate: int) -> None:
        try:
            self._port = pyserial().Serial(name, baud_rate, timeout=0, exclusive=True)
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
        self._port.close()


def _why_closed(name: str, error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.ENOENT:
        ports = [port.device for port in pyserial("serial.tools.list_ports").comports()]
        found = ", ".join(sorted(ports)) or "none"
        return (
            f"The port {name} does not exist. Plug the board in, or change serial_port. "
            f"Ports that exist: {found}."
        )
    if number in (errno.EACCES, errno.EPERM):
        return f"This user may not open {name}. Run `sudo usermod -aG dialout $USER`; log in anew."
    if number in (errno.EBUSY, errno.EAGAIN):
        return (
            f"{name} is in use. Close the program that has it, such as a serial monitor or a "
            f"second serial_board_node; `fuser {name}` names it."
        )
    return f"{name} does not open as a serial port ({error}). Check serial_port and baud_rate."
