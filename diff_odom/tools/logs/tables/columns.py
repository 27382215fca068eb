"""Which column of a table is which, by the words and the unit in its name."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from diff_odom.core.errors import DiffOdomError

WHEELS, POSE = ("t", "left", "right"), ("x", "y", "yaw")
TIME_UNITS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}  # ns
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001}  # m
ANGLES = {"rad": 1.0, "deg": math.pi / 180, "rev": math.tau}  # rad
SPEEDS = {"rpm": math.tau / 60, "rps": math.tau}  # rad/s; the other units serve per second
_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec millis millisec millisecond milliseconds",
    "us": "usec micros microsec microsecond microseconds",
    "ns": "nsec nsecs nanos nanosec nanosecond nanoseconds",
    "m": "meter meters metre metres mps",
    "cm": "centimeters centimetres",
    "mm": "millimeters millimetres",
    "rad": "rads radian radians radps",
    "deg": "degree degrees",
    "rev": "revs revolutions turns rotations",
    "ticks": "tick count counts cnt pulse pulses steps",
    "rpm": "",
    "rps": "",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in [unit, *words.split()]}
_WHEEL_UNITS = {*LENGTHS, *ANGLES, *SPEEDS, "ticks"}
_OTHER_UNITS = {"t": {*TIME_UNITS}, "x": {*LENGTHS}, "y": {*LENGTHS}, "yaw": {*ANGLES}}

_TIME = {"t", "ts", "time", "stamp", "timestamp", "datetime", "elapsed", "clock", "epoch", "uptime"}
_SIDES = {"left": {"l", "lw", "lft", "fl", "rl"}, "right": {"r", "rw", "rgt", "fr", "rr"}}
_POSE_WORDS = {"x": {"x"}, "y": {"y"}, "yaw": {"yaw", "theta", "heading"}}
_POSITION = {"pos", "position", "dist", "distance", "angle"}
_SENSOR = {"enc", "encoder", "wheel", "odo", *_POSITION, *_UNITS}
_STEP = {"d", "dt", "delta", "diff", "inc", "increment"}
_SPEED = re.compile(r"v|w|vel\w*|speed|omega|rpm|rps|radps|mps|rate")
_NO_MEASUREMENT = re.compile(
    r"acc\w*|pwm|duty|cmd|command|set\w*|target|goal|effort|torque|current|amps?|volt\w*|power"
    r"|dir\w*|err\w*|sonar|ir|range|bump\w*|temp\w*"
)
_RUN_TOGETHER = re.compile(r"(left|right|time(?!stamp)|encoder|enc|wheel|ticks?)")
_BRACKET = re.compile(r"[(\[]([^()\[\]]*[^\d()\[\]])[)\]]$")  # but not an index, such as [0]


class Wanted(NamedTuple):
    """What the wheels' columns should hold."""

    joints: Mapping[str, Sequence[str]]  # the names of each side's
    increments: bool = False
    speeds: bool = False


class Column(NamedTuple):
    place: int
    title: str
    unit: str | None = None  # None if the table does not say


class _Match(IntEnum):
    """How well a title names something, from the worst to the best."""

    NONE = 0
    BY_A_WORD = 1
    WITH_A_SENSOR = 2  # such as left_encoder
    BY_THE_JOINT = 3
    OUR_OWN_NAME = 4
    WITH_ITS_KIND = 5  # it says that it holds the steps or the speeds that are wanted


class _Title(NamedTuple):
    name: str
    words: list[str]
    bracket: str  # what stands in brackets at its end

    @classmethod
    def parse(cls, title: str) -> "_Title":
        name, bracket = title[:200], ""
        if found := _BRACKET.search(name):
            name, bracket = name[: found.start()].rstrip(), found[1]
        spaced = _RUN_TOGETHER.sub(r" \1 ", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower())
        return cls(name, re.findall(r"[a-z]+", spaced), bracket)

    @property
    def is_a_speed(self) -> bool:
        per_time = "/" in self.bracket or unit_of(self.bracket) in SPEEDS
        return per_time or any(map(_SPEED.fullmatch, self.words))

    @property
    def words_without_units(self) -> list[str]:
        return [word for word in self.words if word not in _UNITS]

    def has(self, words: Iterable[str]) -> bool:
        """Any of them."""
        return not set(self.words).isdisjoint(words)

    def mentions(self, joint: str) -> bool:
        return bool(re.search(rf"(?<!\w){re.escape(joint)}(?!\w)", self.name))

    def names_the_side(self, side: str) -> bool:
        """An abbreviation counts only where no side is written out."""
        if self.has(_SIDES):
            return side in self.words
        return self.has(_SIDES[side])


def unit_of(text: str) -> str | None:
    text = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}\ufffd]", "u", text)
    return _UNITS.get(text.strip("()[] ").lower().replace("°", "deg").removesuffix("/s"))


def recognise(header: Sequence[str], wanted: Wanted) -> dict[str, list[Column]] | None:
    """The best columns for each meaning; None unless there are some for t, left and right."""
    titles = [_Title.parse(title) for title in header]
    columns = {}
    for meaning in WHEELS + POSE:
        matches = [_match(meaning, title, wanted) for title in titles]
        if best := max(matches, default=_Match.NONE):
            places = [place for place, match in enumerate(matches) if match == best]
            columns[meaning] = [Column(p, header[p], _unit(meaning, titles[p])) for p in places]
        elif meaning in WHEELS:
            return None
    return columns


def check_units(columns: dict[str, Column]) -> None:
    for meaning, (_, title, unit) in columns.items():
        if unit and meaning in _OTHER_UNITS and unit not in _OTHER_UNITS[meaning]:
            units = " or ".join(sorted(_OTHER_UNITS[meaning]))
            raise DiffOdomError(f"the column '{title}' must be in {units}")


def _unit(meaning: str, title: _Title) -> str | None:
    allowed = _OTHER_UNITS.get(meaning, _WHEEL_UNITS)
    if not title.bracket:
        units = [_UNITS[word] for word in title.words if _UNITS.get(word) in allowed]
        return units[-1] if units else None
    if unit_of(title.bracket) in allowed:
        return unit_of(title.bracket)
    if meaning in _SIDES or ":" in title.bracket:  # a remark, or a format such as hh:mm:ss
        return None
    return title.bracket  # which check_units refuses


def _match(meaning: str, title: _Title, wanted: Wanted) -> _Match:
    if meaning in _SIDES:
        return _match_wheel(meaning, title, wanted)
    if meaning == "t":
        return _match_time(title)
    if title.name.lower() == meaning:
        return _Match.OUR_OWN_NAME
    words = title.words_without_units
    if len(words) == 1 and words[0] in _POSE_WORDS[meaning]:
        return _Match.BY_A_WORD
    return _Match.NONE


def _match_time(title: _Title) -> _Match:
    if title.name.lower() in ("t", "time", "__time"):
        return _Match.OUR_OWN_NAME
    if title.has(_STEP):
        return _Match.NONE
    if title.words_without_units:
        names_a_time = title.has(_TIME)
    else:
        names_a_time = any(_UNITS[word] in TIME_UNITS for word in title.words)
    return _Match.BY_A_WORD if names_a_time else _Match.NONE


def _match_wheel(side: str, title: _Title, wanted: Wanted) -> _Match:
    by_joint = any(map(title.mentions, wanted.joints.get(side, ())))
    if not (by_joint or title.names_the_side(side)):
        return _Match.NONE
    if not _holds_what_is_wanted(side, title, wanted):
        return _Match.NONE
    if title.is_a_speed or title.has(_STEP):
        return _Match.WITH_ITS_KIND
    if title.name.lower() == side:
        return _Match.OUR_OWN_NAME
    if by_joint:
        return _Match.BY_THE_JOINT
    return _Match.WITH_A_SENSOR if title.has(_SENSOR) else _Match.BY_A_WORD


def _holds_what_is_wanted(side: str, title: _Title, wanted: Wanted) -> bool:
    """True also if the title does not say what it holds."""
    if any(map(_NO_MEASUREMENT.fullmatch, title.words)):
        return False
    if title.is_a_speed:
        return wanted.speeds
    if title.has(_STEP):
        return wanted.increments
    if title.has(_POSITION) or _unit(side, title):
        return not wanted.speeds
    return True
