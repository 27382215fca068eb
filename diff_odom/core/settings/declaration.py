"""How a parameter is declared: as a dataclass field with its default, kind, unit and help."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from diff_odom.core.errors import DiffOdomError

REQUIRED: Any = dataclasses.MISSING
# As files and `ros2 param` have it.
_UNSET: tuple[Any, ...] = (None, [], (), "[]", "~", "null", "None")
_FIELD = re.compile(r"((~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*(\.[A-Za-z_]\w*(\[\d+\])?)*)?", re.A)
T = TypeVar("T")


class Kind(NamedTuple):
    """The values that a parameter takes: in words, as a test, and in their stored form."""

    text: str
    accepts: Callable[[Any], bool]
    convert: Callable[[Any], Any] = lambda value: value


class Declaration(NamedTuple):
    name: str
    default: Any
    kind: Kind
    unit: str
    help: str
    live: bool  # may change while the node runs

    def parse(self, value: Any) -> Any:
        if self.default in (None, REQUIRED) and value in _UNSET:
            return None
        for reading in (value, _from_text(value)):
            if self.kind.accepts(reading):
                return self.kind.convert(reading)
        raise DiffOdomError(f"{self.name} must be {self.kind.text}, not {value!r:.60}")


def _from_text(value: Any) -> Any:
    """ROS hands some numbers over as text: 1_440 from a file, and 1e-05 from `ros2 param load`."""
    if isinstance(value, str) and value.startswith("["):
        value = [part.strip(" '") for part in value.strip("[]").split(",")]
    try:
        if isinstance(value, list):
            return [float(part) if isinstance(part, str) else part for part in value]
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def parameter(default: Any, kind: Kind, unit: str, help: str, live: bool = True) -> Any:
    return dataclasses.field(default=default, metadata={"declared": (kind, unit, help, live)})


def group(cls: type, prefix: str) -> Any:
    """A field that holds the parameters of `cls`, whose names start with `prefix`."""
    return dataclasses.field(default_factory=cls, metadata={"group": (cls, prefix)})


def declarations(cls: type, prefix: str = "") -> Iterator[Declaration]:
    for field in dataclasses.fields(cls):
        if "group" in field.metadata:
            yield from declarations(*field.metadata["group"])
        else:
            yield Declaration(prefix + field.name, field.default, *field.metadata["declared"])


def build(cls: type[T], values: Mapping[str, Any], prefix: str = "") -> T:
    """An instance of `cls` from parsed values, by their full names."""
    arguments = {}
    for field in dataclasses.fields(cls):  # type: ignore[arg-type]
        if "group" in field.metadata:
            inner, inner_prefix = field.metadata["group"]
            arguments[field.name] = build(inner, values, inner_prefix)
        else:
            arguments[field.name] = values[prefix + field.name]
    return cls(**arguments)


def _is_number(value: Any) -> bool:
    return isinstance(value, float) or (type(value) is int and abs(value) < 1e300)


def number(low: float, high: float, or_zero: bool = False) -> Kind:
    return Kind(
        f"{'0 or ' if or_zero else ''}a number from {low:g} to {high:g}",
        lambda value: _is_number(value) and (low <= value <= high or (or_zero and value == 0)),
        float,
    )


def numbers(count: int, low: float, high: float) -> Kind:
    each = number(low, high)
    return Kind(
        f"a list of {count} numbers from {low:g} to {high:g}",
        lambda value: (
            isinstance(value, list | tuple)
            and len(value) == count
            and all(map(each.accepts, value))
        ),
        lambda value: tuple(map(float, value)),
    )


def choice(*options: str) -> Kind:
    return Kind(f"one of {', '.join(options)}", lambda value: value in options)


def bound(sign: int) -> Kind:
    """A limit on one side of zero. NaN stands for none, as in diff_drive_controller."""
    return Kind(
        f"a number, 0 or {'more' if sign > 0 else 'less'}",
        lambda value: _is_number(value) and not sign * value < 0,
        lambda value: None if math.isnan(value) else float(value),
    )


def _is_names(value: Any) -> bool:
    names = [value] if isinstance(value, str) else value
    return (
        isinstance(names, list | tuple)
        and len(names) > 0
        and all(isinstance(name, str) and name for name in names)
    )


FLAG = Kind("true or false", lambda value: isinstance(value, bool))
TEXT = Kind("text", lambda value: isinstance(value, str))
FRAME = Kind("a frame's name", lambda value: isinstance(value, str) and bool(value.strip("/ ")))
FIELD = Kind(
    "a topic and a path, such as board.data[0]",
    lambda value: isinstance(value, str) and bool(_FIELD.fullmatch(value)),
)
TOPIC_OR_UNSET = Kind("a topic", lambda value: FIELD.accepts(value) and "." not in value)
TOPIC = Kind("a topic", lambda value: TOPIC_OR_UNSET.accepts(value) and bool(value))
COUNT = Kind("a whole number, 0 or more", lambda value: type(value) is int and value >= 0)
NAMES = Kind(
    "a joint's name or a list of them",
    _is_names,
    lambda value: (value,) if isinstance(value, str) else tuple(value),
)
TOPICS = Kind(
    "a topic or a list of them",
    lambda value: _is_names(value) and all(map(TOPIC.accepts, NAMES.convert(value))),
    NAMES.convert,
)
MAGNITUDE = Kind(
    "a number (0 or NaN: no limit)",
    _is_number,
    lambda value: abs(float(value)) if abs(value) > 0 else math.inf,
)
MAGNITUDE_OR_UNSET = Kind(
    "a number (0 or NaN: unset)",
    _is_number,
    lambda value: abs(float(value)) if abs(value) > 0 else None,
)
