"""A ROS 1 bag, read with flat memory."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from rosbags import rosbag1


class Ros1Reader(rosbag1.Reader):
    """Holds the index of a few chunks at a time, where rosbags holds that of the whole bag."""

    def open(self) -> None:
        super().open()
        counts: dict[int, int] = defaultdict(int)
        for chunk in self.chunk_infos:
            for number, count in chunk.connection_counts.items():
                counts[number] += count
        self.connections = [c._replace(msgcount=counts[c.id]) for c in self.connections]

    def read_index_data(self, pos: int, indexes: Any) -> None:
        """`messages` does that."""

    def messages(self, connections: Any = (), *limits: Any, **named_limits: Any) -> Any:
        wanted = {connection.id for connection in connections}
        for chunks in self._overlapping_chunks():
            indexes: dict[int, list[Any]] = defaultdict(list)
            for chunk in chunks:
                if wanted & chunk.connection_counts.keys() and self.bio:
                    self.bio.seek(chunk.pos)
                    self.read_chunk()
                    for _ in chunk.connection_counts:
                        super().read_index_data(chunk.pos, indexes)
            self.indexes = {number: sorted(indexes[number]) for number in wanted}
            yield from super().messages(connections, *limits, **named_limits)

    def _overlapping_chunks(self) -> Iterator[list[Any]]:
        """Groups of chunks, each of which ends before the next begins."""
        chunks = sorted(self.chunk_infos, key=lambda chunk: chunk.start_time)
        ends = list(itertools.accumulate((chunk.end_time for chunk in chunks), max))
        first = 0
        for index in range(1, len(chunks) + 1):
            if index == len(chunks) or chunks[index].start_time >= ends[index - 1] - 1:
                yield chunks[first:index]
                first = index
