"""The exchange with a motor board: duties out and counts in, with a watchdog. It has no ROS."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from diff_odom.core.encoders import serial_protocol as protocol
from diff_odom.core.encoders.serial_protocol import LeapFilter, Pair
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import BOARD_START_TIME, SerialBoard
from diff_odom.nodes.runtime.serial_port import SerialPort

STOP = (0, 0)
_PERIOD = 0.03  # s
_ANSWER_TIMEOUT = 0.08  # s
_WATCHDOG_TIMEOUT = 0.45  # s without a command, or without counts
_BOOT_TIME = 1.5  # s of quiet after the port opens, as bytes may hold a bootloader up
_RETRY_INTERVAL = 0.5  # s between attempts to open it
_BYTES_PER_EXCHANGE = 30
_KEPT_BYTES = 100  # of the answers


class SerialLink:
    """`run` needs a thread of its own. `lock` is held around each write."""

    def __init__(
        self, settings: SerialBoard, lock: threading.RLock, on_counts: Callable[[Pair], None]
    ) -> None:
        self.fault = ""  # why there is no link; empty while there is, or may soon be
        self.answers = 0
        self.dropped = 0  # answers, since the first good one
        self._settings = settings
        self._lock = lock
        self._on_counts = on_counts
        self._port: SerialPort | None = None
        self._duties = [0, 0]
        self._commanded = [-math.inf, -math.inf]  # s
        self._answered = -math.inf  # s
        self._sent = STOP

    @property
    def is_up(self) -> bool:
        return time.monotonic() - self._answered < _WATCHDOG_TIMEOUT

    def command(self, side: int, duty: int) -> None:
        """A stop goes at once, and all else with the next request."""
        with self._lock:
            self._duties[side], self._commanded[side] = duty, time.monotonic()
            if self._sent != STOP and not any(self._duties):
                self.stop()

    def stop(self) -> None:
        with self._lock, suppress(OSError):
            self._duties, self._sent = [0, 0], STOP
            if self._port:
                self._port.write(protocol.motor_request(STOP))

    def run(self, done: threading.Event) -> None:
        while not done.is_set():
            try:
                self._connect(done)
            except DiffOdomError as error:
                self.fault = str(error)
            except OSError as error:
                self.fault = f"{self._settings.serial_port} was lost ({error}). Check the cable."
            done.wait(_RETRY_INTERVAL)

    def _connect(self, done: threading.Event) -> None:
        port = self._port = SerialPort(self._settings.serial_port, round(self._settings.baud_rate))
        try:
            self._poll(port, done)
        finally:
            with self._lock:
                self.stop()
                self._port, self._answered = None, -math.inf
            time.sleep(_PERIOD)  # for that stop to go out
            port.close()

    def _poll(self, port: SerialPort, done: threading.Event) -> None:
        """Until the board has been silent for long; opening the port again may restart it."""
        opened = due = time.monotonic()
        leaps: LeapFilter | None = None
        has_spoken = False
        while not done.wait(max(due - time.monotonic(), 0)):
            now = time.monotonic()
            due = max(due + _PERIOD, now + _PERIOD / 2)
            counts, answer = self._exchange(port)
            has_spoken |= bool(answer)
            if counts and (leaps := leaps or LeapFilter(counts)).accepts(counts):
                self.answers += 1
                self._answered, self.fault, has_spoken = time.monotonic(), "", False
                self._on_counts(counts)
            elif now - max(self._answered, opened) > BOARD_START_TIME:
                raise DiffOdomError(self._why_silent(has_spoken))
            elif leaps:
                self.dropped += 1
            elif not answer:
                due = max(due, opened + _BOOT_TIME)

    def _exchange(self, port: SerialPort) -> tuple[Pair | None, bytes]:
        """The counts, and what came."""
        with self._lock:
            now = time.monotonic()
            is_commanded = now - min(self._commanded) < _WATCHDOG_TIMEOUT
            self._sent = (self._duties[0], self._duties[1]) if is_commanded and self.is_up else STOP
            port.discard_queues()
            port.write(protocol.motor_request(self._sent) + protocol.COUNTS_REQUEST)
        on_the_wire = 10 * _BYTES_PER_EXCHANGE / self._settings.baud_rate
        deadline, answer = now + on_the_wire + _ANSWER_TIMEOUT, b""
        while time.monotonic() < deadline:
            answer = (answer + port.read(deadline))[-_KEPT_BYTES:]
            if counts := protocol.counts_in(answer):
                return counts, answer
            time.sleep(on_the_wire / 2)  # so that it does not wake for each byte
        return None, answer

    def _why_silent(self, has_spoken: bool) -> str:
        settings = self._settings
        seen = "answers, but with no counts" if has_spoken else "does not answer"
        return (
            f"The board on {settings.serial_port} {seen}. Check that baud_rate "
            f"({settings.baud_rate:.0f}) is the firmware's, that the firmware knows the commands "
            "`e` and `o` of ros_arduino_bridge, and that no other program reads the port."
        )
