"""An mcap file that rosbags refuses, read record by record up to its last whole message.

Libraries give up the whole of a chunk that is cut, and a small bag is a single chunk.
"""

import importlib
import io
import struct
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from rosbags.interfaces import MessageDefinition, MessageDefinitionFormat

from diff_odom.files.kinds import FileKind

_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6
MAX_RECORD = 2**28  # bytes in a message or a chunk, unpacked
_FORMATS = {"ros2msg": "MSG", "ros2idl": "IDL", "omgidl": "IDL"}


class Channel(NamedTuple):
    """As much of rosbags' Connection as we use."""

    id: int
    topic: str
    msgtype: str
    msgdef: MessageDefinition
    msgcount: int = 0


def zstd() -> Any:
    """rosbags brings it."""
    package = "compression" if sys.version_info >= (3, 14) else "backports"
    return importlib.import_module(f"{package}.zstd")


def unpack_zstd(data: bytes) -> bytes:
    """As much as is whole."""
    return bytes(zstd().ZstdDecompressor().decompress(data, MAX_RECORD))


class McapRecords:
    def __init__(self, path: Path) -> None:
        self._path = path
        schemas: dict[int, list[str]] = {}
        channels: dict[int, Channel] = {}
        counts: dict[int, int] = {}
        for kind, data in self._records():
            number, other = struct.unpack_from("<HH", data)
            if kind == _SCHEMA:
                schemas[number] = _strings(data, 2, 3)
            elif kind == _CHANNEL and other in schemas:
                name, encoding, text = schemas[other]
                form = MessageDefinitionFormat[_FORMATS.get(encoding, "NONE")]
                definition = MessageDefinition(form, text if encoding in _FORMATS else "")
                (topic,) = _strings(data, 4, 1)
                channels[number] = Channel(number, topic, name, definition)
            elif kind == _MESSAGE:
                counts[number] = counts.get(number, 0) + 1
        self.connections = [c._replace(msgcount=counts.get(c.id, 0)) for c in channels.values()]

    def messages(self, connections: Collection[Channel]) -> Iterator[tuple[Channel, int, bytes]]:
        wanted = {channel.id: channel for channel in connections}
        for kind, data in self._records():
            if kind == _MESSAGE:
                number, _, time = struct.unpack_from("<HIQ", data)
                if number in wanted:
                    yield wanted[number], time, data[22:]

    def _records(self) -> Iterator[tuple[int, bytes]]:
        with self._path.open("rb") as file:
            file.seek(len(FileKind.MCAP.value))
            yield from _whole_records(file)


def _whole_records(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    while len(head := file.read(9)) == 9:
        kind, length = struct.unpack("<BQ", head)
        if not kind or length > MAX_RECORD:  # a power failure may leave zeros
            return
        data = file.read(length)
        if kind == _CHUNK:
            yield from _whole_records(io.BytesIO(_unpacked(data)))
        elif kind in (_SCHEMA, _CHANNEL, _MESSAGE) and len(data) == length:
            yield kind, data


def _unpacked(chunk: bytes) -> bytes:
    with suppress(Exception):  # each decompressor has errors of its own
        (compression,) = _strings(chunk, 28, 1)
        data = chunk[40 + len(compression) :]
        if compression == "zstd":
            return unpack_zstd(data)
        if compression == "lz4":
            decompressor = importlib.import_module("lz4.frame").LZ4FrameDecompressor()
            return bytes(decompressor.decompress(data, MAX_RECORD))
        return data
    return b""


def _strings(data: bytes, at: int, count: int) -> list[str]:
    strings = []
    for _ in range(count):
        (length,) = struct.unpack_from("<I", data, at)
        strings.append(data[at + 4 : at + 4 + length].decode(errors="replace"))
        at += 4 + length
    return strings
