"""A bag's topics and messages."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.core.progress import Progress
from diff_odom.files.kinds import FileKind
from diff_odom.tools.logs.bags.definitions import Definitions
from diff_odom.tools.logs.bags.mcap_records import unpack_zstd
from diff_odom.tools.logs.bags.ros1 import Ros1Reader
from diff_odom.tools.logs.bags.storage import open_parts

_ALIASES = {"tf/msg/tfMessage": "tf2_msgs/msg/TFMessage"}


class Bag:
    def __init__(self, readers: list[Any], problems: Problems, msg_files: Sequence[Path]) -> None:
        self._readers = readers
        self._problems = problems
        connections = [c for reader in readers for c in reader.connections]
        ros1 = isinstance(readers[0], Ros1Reader)
        self._definitions = Definitions(connections, ros1, msg_files)
        self.describe = self._definitions.describe
        counts: Counter[tuple[str, str]] = Counter()
        for connection in connections:
            counts[_topic(connection), connection.msgtype] += connection.msgcount
        # A topic that was recorded with two types is read with the usual one.
        self._stored = {topic: kind for (topic, kind), _ in reversed(counts.most_common())}
        self.counts = {topic: counts[topic, kind] for topic, kind in self._stored.items()}
        self.types: dict[str, str] = {
            topic: _ALIASES.get(kind, kind)
            for topic, kind in sorted(self._stored.items())
            if self.counts[topic] or not counts.total()
        }

    def messages(
        self,
        topics: Collection[str],
        progress: Progress = lambda share: None,
        keep: Callable[[str, int], bool] | None = None,
    ) -> Iterator[tuple[str, int, Any]]:
        """The topic, the time of recording (ns) and the message. `keep` gets the first two."""
        for topic in topics:
            self._definitions.require(self._stored[topic])
        total = sum(self.counts[t] for t in topics)
        deserialize = self._definitions.deserialize
        for done, (connection, arrival, data) in enumerate(self._records(topics), 1):
            if not done % 256:
                progress(done / max(total, done))
            topic = _topic(connection)
            if keep and not keep(topic, arrival):
                continue
            try:
                if data[:4] == FileKind.ZSTD.value:
                    data = unpack_zstd(data)
                message = deserialize(data, connection.msgtype)
            except Exception:
                self._problems.drop(
                    "unreadable", f"A message on {topic} is no {connection.msgtype}."
                )
                continue
            yield topic, arrival, message

    def _records(self, topics: Collection[str]) -> Iterator[tuple[Any, int, bytes]]:
        for reader in self._readers:
            wanted = [
                c
                for c in reader.connections
                if _topic(c) in topics and c.msgtype == self._stored[_topic(c)]
            ]
            try:
                if wanted:
                    yield from reader.messages(wanted)
            except Exception as error:  # of rosbags, SQLite or a decompressor
                self._problems.report(
                    "damaged", f"A part of the bag is damaged ({error}), and read only up to there."
                )


def _topic(connection: Any) -> str:
    """Some recorders leave out the leading slash."""
    return f"/{connection.topic.lstrip('/')}"


@contextmanager
def open_bag(path: Path, problems: Problems, msg_files: Sequence[Path] = ()) -> Iterator[Bag]:
    with ExitStack() as stack:
        bag = Bag(open_parts(path, stack, problems), problems, msg_files)
        if not bag.types:
            raise DiffOdomError("the bag holds no messages")
        yield bag
