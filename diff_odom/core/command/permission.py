"""Whether the robot may drive. It is asked at every output, and not knowing is no permission.

Times are in s, on a steady clock.
"""

import math
from enum import Enum, auto

MAX_PAUSE = 0.5  # s; after a longer one of this process, messages may have been missed
QUEUE_TIME = 0.1  # s after such a pause, in which the messages that waited come in
_SENDER_WAIT = 3.5  # s for a sender of e_stop to speak; DDS repeats a lost message within 3 s


class EStop(Enum):
    RELEASED = auto()
    PRESSED = auto()
    UNKNOWN = auto()  # after the start or a pause: a sender may have said what we have not heard
    EXPIRED = auto()  # no false has come within e_stop_timeout


class Permission:
    """`discovery` is the time in which a sender of e_stop is usually found."""

    def __init__(self, wall: float, discovery: float) -> None:
        self.has_sender = False
        self._discovery = discovery
        self._pressed = False
        self._released = -math.inf  # when the last false came
        self._awake = wall
        self._fresh_from = wall  # what comes before this may be old
        self._since = wall  # the start, or the end of the last pause
        self._discovered = wall + discovery
        self._heard = self._commanded = False  # since then

    def is_listening(self, wall: float) -> bool:
        """Whether a sender that is found now would be waited for."""
        return not self._heard and wall < self._since + _SENDER_WAIT

    def hear(self, pressed: bool, wall: float, latched: bool = False) -> None:
        """A `latched` message may have been sent at any time."""
        self._notice_pause(wall)
        self.has_sender = True
        self._pressed = pressed
        if wall >= self._fresh_from:
            self._heard = True
            if not (pressed or latched):
                self._released = wall

    def note_command(self, wall: float) -> None:
        """The first one shows how long discovery takes just now, on this network."""
        if not self._commanded and self.is_listening(wall):
            self._discovered = max(self._discovered, wall + self._discovery / 2)
        self._commanded = True

    def state(self, wall: float, timeout: float) -> EStop:
        """Ask at least every `MAX_PAUSE`. `timeout` is e_stop_timeout."""
        self._notice_pause(wall)
        if self._pressed:
            return EStop.PRESSED
        if self.is_listening(wall) and (self.has_sender or wall < self._discovered):
            return EStop.UNKNOWN
        if timeout and wall - self._released > timeout:
            is_starting = self._released < self._since and wall < self._since + _SENDER_WAIT
            return EStop.UNKNOWN if is_starting else EStop.EXPIRED
        return EStop.RELEASED

    def _notice_pause(self, wall: float) -> None:
        if wall - self._awake > MAX_PAUSE:
            self._fresh_from = wall + QUEUE_TIME
            self._since = wall
            self._discovered = wall + self._discovery
            self._heard = self._commanded = False
        self._awake = wall
