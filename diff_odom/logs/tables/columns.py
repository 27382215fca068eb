"""Which column of a table is which, by the words and the unit in its name."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from diff_odom.core.errors import DiffOdomError

WHEELS, POSE = ("t", "left", "right"), ("x", "y", "yaw")
TIME_UNITS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}  # ns
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001}  # m
ANGLES = {"rad": 1.0, "deg": math.pi / 180, "rev": math.tau}  # rad
_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec millis millisec millisecond milliseconds",
    "us": "usec micros microsec microsecond microseconds",
    "ns": "nsec nsecs nanos nanosec nanosecond nanoseconds",
    "m": "meter meters metre metres",
    "cm": "centimeters centimetres",
    "mm": "millimeters millimetres",
    "rad": "rads radian radians",
    "deg": "degree degrees",
    "rev": "revs revolutions turns rotations",
    "ticks": "tick count counts cnt pulse pulses steps",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in [unit, *words.split()]}
_KINDS = {"t": {*TIME_UNITS}, "x": {*LENGTHS}, "y": {*LENGTHS}, "yaw": {*ANGLES}}
_TIME = {"t", "ts", "time", "stamp", "timestamp", "datetime", "elapsed", "clock", "epoch", "uptime"}
_SIDES = {"left": {"l", "lw", "lft", "fl", "rl"}, "right": {"r", "rw", "rgt", "fr", "rr"}}
_COUNTS = {
    "enc",
    "encoder",
    "pos",
    "position",
    "wheel",
    "odo",
    "dist",
    "distance",
    "angle",
    *_UNITS,
}
_STEPS = {"d", "dt", "delta", "diff", "inc", "increment"}
_OTHERS = re.compile(
    r"v|w|vel\w*|speed|omega|rpm|rps|rate|acc\w*|pwm|duty|cmd|command|set\w*|target|goal|effort"
    r"|torque|current|amps?|volt\w*|power|dir\w*|err\w*|sonar|ir|range|bump\w*|temp\w*"
)
_JOINED = re.compile(r"(left|right|time(?!stamp)|encoder|enc|wheel|ticks?)")


class Column(NamedTuple):
    place: int
    title: str
    unit: str | None = None  # None if the table does not say


def unit_of(text: str) -> str | None:
    return _UNITS.get(
        re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}\ufffd]", "u", text)
        .strip("()[] ")
        .lower()
        .replace("°", "deg")
    )


def recognise(
    header: Sequence[str], joints: dict[str, Sequence[str]], increments: bool
) -> dict[str, list[Column]] | None:
    """The best columns for each meaning; None unless there are some for t, left and right.

    `joints` has the names of each side's joints.
    """
    ranked: dict[str, list[tuple[int, Column]]] = {name: [] for name in WHEELS + POSE}
    for place, title in enumerate(header):
        name, bracket = re.fullmatch(
            r"(.*?)\s*(?:[(\[]([^()\[\]]*[^\d()\[\]])[)\]])?", title[:200], re.S
        ).groups()  # type: ignore[union-attr]
        spaced = _JOINED.sub(r" \1 ", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower())
        words = re.findall(r"[a-z]+", spaced)
        for meaning, found in ranked.items():
            if rank := _rank(meaning, name, words, joints.get(meaning, ()), increments):
                if bracket and "/" in bracket and meaning in _SIDES:  # a speed
                    continue
                allowed = _KINDS.get(meaning) or {*LENGTHS, *ANGLES, "ticks"}
                named = next((_UNITS[w] for w in words[::-1] if _UNITS.get(w) in allowed), None)
                unit = unit_of(bracket) if bracket else named
                if bracket and unit not in allowed:
                    unit = None if meaning in _SIDES or ":" in bracket else bracket
                found.append((rank, Column(place, title, unit)))
    if not all(ranked[meaning] for meaning in WHEELS):
        return None
    return {
        meaning: [column for rank, column in found if rank == max(found)[0]]
        for meaning, found in ranked.items()
        if found
    }


def check_units(columns: dict[str, Column]) -> None:
    for meaning, (_, title, unit) in columns.items():
        if unit and meaning in _KINDS and unit not in _KINDS[meaning]:
            raise DiffOdomError(
                f"the column '{title}' must be in {' or '.join(sorted(_KINDS[meaning]))}"
            )


def _rank(
    meaning: str, name: str, words: list[str], joints: Sequence[str], increments: bool
) -> int:
    """0 if the column is not that. Our own name for it ranks highest."""
    bare = [word for word in words if word not in _UNITS]
    if name.lower() in (meaning, *(["time", "__time"] if meaning == "t" else [])):
        return 4
    if meaning in POSE:
        return int(bare == [meaning] or (meaning == "yaw" and bare in (["theta"], ["heading"])))
    if meaning == "t":
        only_unit = not bare and any(_UNITS[word] in TIME_UNITS for word in words)
        return int((only_unit or bool(_TIME & {*words})) and not _STEPS & {*words})
    if any(map(_OTHERS.fullmatch, words)) or (_STEPS & {*words} and not increments):
        return 0
    if any(re.search(rf"(?<!\w){re.escape(joint)}(?!\w)", name) for joint in joints):
        return 3
    if meaning in words or (_SIDES[meaning] & {*words} and not _SIDES.keys() & {*words}):
        return 1 + bool(_COUNTS & {*words}) + bool(_STEPS & {*words})
    return 0
