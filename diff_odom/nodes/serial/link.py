"""The exchange with a motor board: duties out and counts in, with a watchdog. It has no ROS."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import BOARD_START_TIME, SerialBoard
from diff_odom.nodes.serial import protocol
from diff_odom.nodes.serial.port import SerialPort
from diff_odom.nodes.serial.protocol import LeapFilter, Pair, Totals

STOP = (0, 0)
_PERIOD = 0.03  # s
_ANSWER_TIMEOUT = 0.08  # s
_WATCHDOG_TIMEOUT = 0.4  # s without a command, or without counts
_BOOT_TIME = 1.5  # s of quiet after the port opens, as bytes may hold a bootloader up
_RETRY_INTERVAL = 0.5  # s between attempts to open it
_BYTES_PER_EXCHANGE = 35
_KEPT_BYTES = 1000  # of the answers


class SerialLink:
    """Call `poll` when it is due. `lock` is held around each write, as `stop` may come any time."""

    def __init__(
        self, settings: SerialBoard, lock: threading.RLock, on_counts: Callable[[Pair], None]
    ) -> None:
        self.fault = ""  # why there is no link; empty while there is, or may soon be
        self.opens = False  # the port did, at the last attempt
        self.answers = 0
        self.dropped = 0  # answers, since the first good one
        self.totals = Totals()
        self._settings = settings
        self._lock = lock
        self._on_counts = on_counts
        self._port: SerialPort | None = None
        self._leaps: LeapFilter | None = None  # once this connection has had counts
        self._has_spoken = False  # since the last counts
        self._duties = [0, 0]
        self._commanded = [-math.inf, -math.inf]  # s
        self._opened = self._answered = -math.inf  # s

    @property
    def is_up(self) -> bool:
        return time.monotonic() - self._answered < _WATCHDOG_TIMEOUT

    def command(self, side: int, duty: int) -> None:
        self._duties[side] = duty
        self._commanded[side] = time.monotonic()

    def poll(self) -> float:
        """One exchange. Returns the s until the next."""
        start = time.monotonic()
        try:
            self._ask(self._port or self._open())
        except (DiffOdomError, OSError) as error:
            lost = f"{self._settings.serial_port} was lost ({error}). Check the cable."
            self.fault = lost if isinstance(error, OSError) else str(error)
            self.close()
            return _RETRY_INTERVAL
        if self._leaps or self._has_spoken:
            return start + _PERIOD - time.monotonic()
        return max(start + _PERIOD, self._opened + _BOOT_TIME) - time.monotonic()

    def stop(self) -> None:
        with self._lock, suppress(OSError):
            self._duties = [0, 0]
            if self._port:
                self._port.write(protocol.motor_request(STOP))

    def close(self) -> None:
        with self._lock:
            self.stop()
            if self._port:
                time.sleep(_PERIOD)  # for that stop to go out
                self._port.close()
            self._port = None
            self._answered = -math.inf

    def _open(self) -> SerialPort:
        self.opens = False
        self._port = SerialPort(self._settings.serial_port, round(self._settings.baud_rate))
        self.opens = True
        self._opened = time.monotonic()
        self._leaps = None
        self._has_spoken = False
        return self._port

    def _ask(self, port: SerialPort) -> None:
        """Raises once the board has long been silent; opening the port again may restart it."""
        counts, answer = self._exchange(port)
        self._has_spoken |= bool(answer)
        if counts and not self._leaps:
            self._leaps = LeapFilter(counts)
        if counts and self._leaps and self._leaps.accepts(counts):
            self.answers += 1
            silence = min(time.monotonic() - self._answered, BOARD_START_TIME)
            self._answered = time.monotonic()
            self.fault = ""
            self._has_spoken = False
            self._on_counts(self.totals.add(counts, max(round(silence / _PERIOD) - 1, 0)))
        elif time.monotonic() - max(self._answered, self._opened) > BOARD_START_TIME:
            raise DiffOdomError(self._why_silent())
        elif self._leaps:
            self.dropped += 1

    def _exchange(self, port: SerialPort) -> tuple[Pair | None, bytes]:
        """The counts, and what came."""
        with self._lock:
            now = time.monotonic()
            is_commanded = now - min(self._commanded) < _WATCHDOG_TIMEOUT
            duties = (self._duties[0], self._duties[1]) if is_commanded and self.is_up else STOP
            if now - self._answered > 1.5 * _PERIOD:
                port.discard_queues()
            port.write(protocol.motor_request(duties) + protocol.COUNTS_REQUEST)
        on_the_wire = 10 * _BYTES_PER_EXCHANGE / self._settings.baud_rate
        deadline, answer = now + on_the_wire + _ANSWER_TIMEOUT, b""
        while time.monotonic() < deadline:
            time.sleep(on_the_wire)  # so that it does not wake for each byte
            answer = (answer + port.read(deadline))[-_KEPT_BYTES:]
            if counts := protocol.counts_in(answer):
                return counts, answer
        return None, answer

    def _why_silent(self) -> str:
        settings = self._settings
        seen = "answers, but with no counts" if self._has_spoken else "does not answer"
        return (
            f"The board on {settings.serial_port} {seen}. Check that baud_rate "
            f"({settings.baud_rate:.0f}) is the firmware's, that the firmware knows the commands "
            "`e` and `o` of ros_arduino_bridge, and that no other program reads the port."
        )
