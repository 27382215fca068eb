"""A table's times: numbers in some unit, times of day, or dates with times."""

import itertools
import re
from datetime import datetime, timezone
from decimal import Decimal

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.tools.logs.tables.cells import Numerals
from diff_odom.tools.logs.tables.columns import TIME_UNITS

_LATEST = 9e18  # ns
_DAY = 86_400 * 10**9  # ns
_MAX_SAMPLE_PERIOD = 2 * 10**9  # ns; no encoder is logged so seldom
_LOOKED_AT = 20  # rows
_ISO_DATE = r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)[T _]+"
_OTHER_DATE = r"\d\d?[-/.]\d\d?[-/.]\d{2,4},? +"
_TIME = r"((?P<hours>\d\d?):)?(?P<minutes>\d\d?):(?P<seconds>\d\d([.,]\d{1,12})?)"
_ZONE = r"Z|UTC|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)"
CLOCK = re.compile(
    rf"({_ISO_DATE}|{_OTHER_DATE})?{_TIME} ?(?P<half>[AP]M)? ?({_ZONE})?", re.I | re.A
)


class Times:
    """`unit` is None if nobody has said it."""

    def __init__(self, unit: str | None, numerals: Numerals, problems: Problems) -> None:
        self.unit = unit
        self._numerals = numerals
        self._problems = problems
        self._first: list[int] | None = None if unit else []  # stamps, until the unit is judged
        self._last = 0  # ns; the last time of day
        self._cycles = 0  # days that have passed, or hours for a clock that shows none

    def stamp(self, cell: str) -> int:
        """In ns."""
        if ":" in cell and (clock := CLOCK.fullmatch(cell)):
            self.unit = "clock times"
            self._first = None
            return self._of_clock(clock)
        text = self._numerals.plain(cell)
        size = abs(float(text))
        self.unit = self.unit or _unit_by_size(size)
        scale = TIME_UNITS.get(self.unit, 10**9)
        if not size * scale < _LATEST:
            raise DiffOdomError(
                f"t is {text[:40]}, which is no time in {self.unit}; give --time-unit"
            )
        stamp = round(Decimal(text) * scale)  # a float would lose the nanoseconds
        if self._first is not None:
            self._first.append(stamp)
            if len(self._first) == _LOOKED_AT:
                self.judge_unit()
        return stamp

    def judge_unit(self) -> None:
        stamps = self._first or []
        self._first = None
        steps = sorted(b - a for a, b in itertools.pairwise(stamps))
        if len(steps) > 1 and (step := steps[(len(steps) - 1) // 2]) >= _MAX_SAMPLE_PERIOD:
            self._problems.report(
                "time_unit",
                f"The rows are {step / 1e9:g} s apart, if t is in seconds. If it is in "
                "milliseconds or microseconds, the speeds are far too low: give --time-unit ms or "
                "us.",
            )

    def _of_clock(self, clock: re.Match[str]) -> int:
        stamp = _time_of_day(clock)
        if clock["year"]:
            return stamp + _date(clock)
        # Another date could be read in two ways, so only the passing of midnight counts.
        cycle = _DAY if clock["hours"] else _DAY // 24
        if stamp < self._last - cycle // 2:
            self._cycles += 1
        self._last = stamp
        return stamp + self._cycles * cycle


def _unit_by_size(size: float) -> str:
    """A date since 1970 tells its unit by its size. Any other number is in seconds."""
    for unit, nanoseconds in TIME_UNITS.items():
        if 1e18 < size * nanoseconds < 4e18:
            return unit
    return "s"


def _time_of_day(clock: re.Match[str]) -> int:
    """In ns, by UTC if it names a zone."""
    hours = int(clock["hours"] or 0)
    if clock["half"]:
        hours %= 12
        if clock["half"].upper() == "PM":
            hours += 12
    minutes = hours * 60 + int(clock["minutes"])
    if clock["sign"]:
        zone = int(clock["zone_hours"]) * 60 + int(clock["zone_minutes"])
        minutes -= zone if clock["sign"] == "+" else -zone
    return round((minutes * 60 + Decimal(clock["seconds"].replace(",", "."))) * 10**9)


def _date(clock: re.Match[str]) -> int:
    """In ns since 1970."""
    year, month, day = map(int, clock.group("year", "month", "day"))
    try:
        return round(datetime(year, month, day, tzinfo=timezone.utc).timestamp()) * 10**9
    except ValueError as error:
        raise DiffOdomError(f"'{clock[0]}' is no date: {error}") from None
