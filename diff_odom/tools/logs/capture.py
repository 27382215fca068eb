"""A live robot's messages, held in memory and read as a bag is."""

import bisect
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import Any

from diff_odom.core.encoders.fields import Describe
from diff_odom.core.progress import Progress
from diff_odom.messages.readings import nanoseconds

MAX_BYTES = 200_000_000
_ENTRY_BYTES = 200  # that Python needs beside each message
_MAX_TRANSFORMS = 500  # messages on /tf; they show who publishes what

Decode = Callable[[Any, str], Any]  # takes what was stored and its type. None if it is no such


def is_latched(topic: str) -> bool:
    return topic.endswith(("robot_description", "tf_static"))


class Capture:
    """Arrivals are on the robot's clock, which may be simulated. One thread adds, another reads."""

    raw = True

    def __init__(
        self, describe: Describe, decode: Decode, wanted: Callable[[str, str], bool]
    ) -> None:
        self.describe = describe
        self.types: dict[str, str] = {}  # of those that have had a message
        self.simulated = False
        self.stalled = False
        self.paused = False  # nothing is kept meanwhile
        self.keeps_all_transforms = False
        self._decode = decode
        self._wanted = wanted
        self._announced: dict[str, str] = {}  # types
        self.clock: int | None = None  # ns; the latest simulated time
        self._latched: dict[Any, tuple[str, int, Any]] = {}
        self._entries: list[tuple[int, str, int, Any]] = []  # each with its number first
        self._counts: Counter[str] = Counter()
        self._bytes = 0
        self.mark = 0  # the number of the next message

    def __str__(self) -> str:
        return "the drive"

    @property
    def is_full(self) -> bool:
        return self._bytes > MAX_BYTES

    def now(self) -> int:
        """In ns."""
        return time.time_ns() if self.clock is None else self.clock

    def wants(self, topic: str, message_type: str) -> bool:
        if is_wanted := self._wanted(topic, message_type):
            self._announced = {**self._announced, topic: message_type}
        return is_wanted

    def unheard(self) -> list[str]:
        """The types of the topics that have a publisher, and have had no message."""
        return [kind for topic, kind in self._announced.items() if topic not in self.types]

    def keeps(self, topic: str, arrival: int) -> bool:
        if topic == "/clock":
            return True
        if (
            topic.endswith("/tf")
            and not self.keeps_all_transforms
            and self._counts[topic] > _MAX_TRANSFORMS
        ):
            return False
        return not self.is_full and (is_latched(topic) or not self.paused)

    def add(self, topic: str, data: Any, arrival: int) -> None:
        kind = self._announced[topic]
        if topic == "/clock":
            if message := self._decode(data, kind):
                self.clock = nanoseconds(message.clock.sec, message.clock.nanosec)
            return
        arrival = arrival if self.clock is None else self.clock
        if topic not in self.types:
            self.types = {**self.types, topic: kind}
        self._counts[topic] += 1
        self._bytes += _ENTRY_BYTES + (len(data) if isinstance(data, bytes) else 0)
        if is_latched(topic):
            self._latched[data if isinstance(data, bytes) else id(data)] = topic, arrival, data
        else:
            self._entries.append((self.mark, topic, arrival, data))
            self.mark += 1

    def forget(self) -> None:
        """All so far, but for what is sent only once."""
        self._entries = []
        self._counts = Counter()
        self._bytes = 0

    def messages(
        self,
        topics: Collection[str],
        progress: Progress = lambda share: None,
        keep: Callable[[str, int], bool] | None = None,
    ) -> Iterator[tuple[str, int, Any]]:
        entries = [*list(self._latched.values()), *(entry[1:] for entry in self._entries[:])]
        for topic, arrival, data in entries:
            if topic in topics and (not keep or keep(topic, arrival)):
                yield from self._decoded(topic, arrival, data)

    def between(
        self, first: int, end: int, topics: Collection[str]
    ) -> Iterator[tuple[str, int, Any]]:
        """From one `mark` up to another."""
        entries = self._entries
        start, stop = (bisect.bisect_left(entries, (number,)) for number in (first, end))
        for _, topic, arrival, data in entries[start:stop]:
            if topic in topics:
                yield from self._decoded(topic, arrival, data)

    def _decoded(self, topic: str, arrival: int, data: Any) -> Iterator[tuple[str, int, Any]]:
        if (message := self._decode(data, self.types[topic])) is not None:
            yield topic, arrival, message
