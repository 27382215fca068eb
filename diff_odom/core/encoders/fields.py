"""Counts that are no named joints: a topic, and a path into its message, of any type."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import DEFAULT_MOTOR_TOPICS, Encoders

# For a message type: each field's type, such as int32, and whether it is an array.
Describe = Callable[[str], Mapping[str, tuple[str, bool]]]

_NUMBER = re.compile(r"u?int(\d+)|float\d*|double")
_METADATA = ("header", "layout", "stamp")
_DEPTH = 4
_PARAMETERS = ("left_encoder", "right_encoder")


class Field(NamedTuple):
    topic: str
    path: tuple[str | int, ...]

    @classmethod
    def parse(cls, text: str) -> "Field":
        topic, _, path = text.partition(".")
        parts = re.findall(r"\w+", path or "data")
        return cls(topic, tuple(int(part) if part.isdigit() else part for part in parts))

    def __str__(self) -> str:
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path)
        return self.topic + "".join(parts if self.path != ("data",) else ())

    def read(self, message: Any) -> float:
        """NaN if an array is too short."""
        try:
            for part in self.path:
                message = message[part] if isinstance(part, int) else getattr(message, part)
        except IndexError:
            return math.nan
        return float(message)

    def span(self, message_type: str, describe: Describe) -> float | None:
        """At which it rolls over: 0 for never. None if the path leads to no number."""
        kind, is_array = message_type, False
        for part in self.path:
            if isinstance(part, int) and is_array:
                is_array = False
            elif not is_array and "/" in kind and part in describe(kind):
                kind, is_array = describe(kind)[str(part)]
            else:
                return None
        if is_array or not (number := _NUMBER.fullmatch(kind)):
            return None
        return 2.0 ** int(number[1]) if number[1] and int(number[1]) < 64 else 0.0


def numeric_fields(
    field: Field, message_type: str, describe: Describe, elements: int = 2
) -> Iterator[Field]:
    """All numbers below `field`, with the first few elements of each array."""
    for name, (kind, is_array) in describe(message_type).items():
        for index in [(i,) for i in range(elements)] if is_array else [()]:
            inner = Field(field.topic, (*field.path, name, *index))
            if _NUMBER.fullmatch(kind):
                yield inner
            elif "/" in kind and name not in _METADATA and len(inner.path) < _DEPTH:
                yield from numeric_fields(inner, kind, describe, elements)


def may_hold_counts(message_type: str) -> bool:
    """Only for suggestions: the standard types that mean something else are passed over."""
    package, *_, name = message_type.split("/")
    if package == "sensor_msgs":
        return name == "JointState"
    if package == "geometry_msgs":
        return name.startswith(("Vector3", "Point"))
    return not re.match(
        r"(rcl|rosbag2|tf2|nav2?|diagnostic|rosgraph|visualization|action)_", package
    )


def suggestions(types: Mapping[str, str], describe: Describe) -> str:
    """A sentence on the fields of these topics that could be a wheel's count."""
    found = []
    for topic, kind in sorted(types.items()):
        if topic.endswith(DEFAULT_MOTOR_TOPICS) or not may_hold_counts(kind):
            continue
        try:
            found += list(map(str, numeric_fields(Field(topic, ()), kind, describe)))[:6]
        except DiffOdomError:
            found.append(f"{topic} (its type {kind} is unknown here)")
    advice = []
    if found:
        listed = ", ".join(found[:24])
        advice.append(
            f"If the counts are elsewhere, set left_encoder and right_encoder among: {listed}."
        )
    if odometry := [topic for topic, kind in types.items() if kind == "nav_msgs/msg/Odometry"]:
        advice.append(f"To go by the driver's odometry, set odom_input to {' or '.join(odometry)}.")
    return " ".join(advice)


class EncoderTopic:
    """Turns one topic's messages into readings of the sides whose counts it holds."""

    def __init__(
        self, settings: Encoders, sides: list[int], message_type: str, describe: Describe
    ) -> None:
        self._positions = settings.position_feedback
        self._names: tuple[str, ...] = ()
        self._fields: list[Field] = []  # for each of those joints
        self.span = 0.0
        for side in sides:
            field = encoder_fields(settings)[side]
            names = (settings.left_wheel_names, settings.right_wheel_names)[side]
            self._names += names
            self._fields += [field] * len(names)
            self.span = _span(_PARAMETERS[side], field, message_type, describe)

    def reading(self, message: Any, stamp: int, arrival: int) -> JointReading:
        return self._reading([field.read(message) for field in self._fields], stamp, arrival)

    def reading_of_number(self, number: float, arrival: int) -> JointReading:
        """Of a message that holds nothing else."""
        return self._reading([float(number)] * len(self._fields), 0, arrival)

    def _reading(self, values: list[float], stamp: int, arrival: int) -> JointReading:
        if self._positions:
            return JointReading(stamp, arrival, self._names, values)
        return JointReading(stamp, arrival, self._names, (), values)


def _span(parameter: str, field: Field, message_type: str, describe: Describe) -> float:
    """Raises if the field that this parameter names is no number."""
    try:
        span = field.span(message_type, describe)
    except DiffOdomError as error:
        raise DiffOdomError(f"{parameter} is '{field}', but {error}") from None
    if span is None:
        fields = list(numeric_fields(Field(field.topic, ()), message_type, describe))
        raise DiffOdomError(
            f"{parameter} is '{field}', which is no number in a {message_type}; its "
            f"numbers are {', '.join(map(str, fields[:24])) or 'none'}"
        )
    return span


def encoder_fields(settings: Encoders) -> list[Field]:
    """The left and the right, or none if the wheels are named joints."""
    return [Field.parse(text) for text in (settings.left_encoder, settings.right_encoder) if text]
