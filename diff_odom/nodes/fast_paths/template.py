"""A fast way to publish: new numbers and a new stamp in one serialised message."""

import struct
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message

from diff_odom.nodes.runtime.messages import split_stamp

Build = Callable[[Sequence[Any], int], Any]  # makes the message of some numbers and a stamp
_STAMP = struct.Struct("<iI")  # after the first four bytes


class TemplatePublisher:
    """`code` is the numbers' type in `struct`. It builds messages if its bytes differ from them."""

    def __init__(self, publisher: Any, build: Build, code: str, count: int) -> None:
        self._publisher = publisher
        self._build = build
        self._number = struct.Struct(f"<{code}")
        number = float if code in "fd" else int
        marks, others = ([number(first + i) for i in range(count)] for first in (12345, -99))
        self._data = bytearray(serialize_message(build(marks, 0)))
        self._offsets = [self._data.rfind(self._number.pack(mark)) for mark in marks]
        self._has_stamp = hasattr(build(marks, 0), "header")
        self._send = getattr(publisher.handle, "publish_raw", publisher.publish)
        expected = build(others, 10**9 + 2)
        self._fits = min(self._offsets) >= 0 and (
            deserialize_message(self._patched(others, 10**9 + 2), type(expected)) == expected
        )

    def publish(self, numbers: Sequence[Any], stamp: int) -> None:
        if self._fits:
            self._send(self._patched(numbers, stamp))
        else:
            self._publisher.publish(self._build(numbers, stamp))

    def _patched(self, numbers: Sequence[Any], stamp: int) -> bytes:
        data = self._data
        for offset, number in zip(self._offsets, numbers):
            self._number.pack_into(data, offset, number)
        if self._has_stamp:
            _STAMP.pack_into(data, 4, *split_stamp(stamp))
        return bytes(data)
