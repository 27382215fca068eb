"""When a message would have arrived, had this process not been held up.

After a pause, all that has queued comes at once. Counts without a stamp would seem simultaneous,
and one wheel's old count would be paired with the other's new one. DDS tells when each was sent.
"""

import math
import time
from typing import Any

from diff_odom.nodes.runtime.configured import ConfiguredNode

_MIN_DELAY = 30_000_000  # ns; a shorter one is ordinary jitter
_MAX_DRIFT = 1e-3  # of the sender's clock against ours


class Arrivals:
    """Of one topic. The sender's clock may be any: only its differences count."""

    def __init__(self, node: ConfiguredNode[Any]) -> None:
        self._node = node
        self._sent = 0  # ns; of the last message,
        self._arrival = 0  # and its arrival
        self._transit = math.inf  # ns; the least that a message has seemed to take

    def of(self, info: Any) -> int:
        """In ns on the node's clock. `info` is what DDS knows of the message, if anything."""
        now = self._node.now()
        sent = info["source_timestamp"] if info else 0
        transit = (time.time_ns() if self._node.simulated else now) - sent
        interval = sent - self._sent
        self._sent = sent
        if interval > 0:
            self._transit = min(self._transit + _MAX_DRIFT * interval, transit)
        else:  # another sender, or none that is known
            self._transit = transit
        delay = round(transit - self._transit)
        is_late = delay > _MIN_DELAY and now >= self._arrival
        self._arrival = max(now - delay, self._arrival) if is_late else now
        return self._arrival
