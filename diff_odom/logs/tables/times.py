"""A table's times: numbers in some unit, times of day, or dates with times."""

import itertools
import re
from datetime import datetime, timezone
from decimal import Decimal

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.logs.tables.cells import Numerals
from diff_odom.logs.tables.columns import TIME_UNITS

_LATEST = 9e18  # ns
_DAY = 86_400 * 10**9  # ns
_SLOW = 2 * 10**9  # ns; no encoder is logged so seldom
_LOOKED_AT = 20  # rows
CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T _]+|\d\d?[-/.]\d\d?[-/.]\d{2,4},? +)?"
    r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d{1,12})?) ?([AP]M)? ?(?:Z|UTC|([-+]\d\d):?(\d\d))?",
    re.I | re.A,
)


class Times:
    """`unit` is None if nobody has said it."""

    def __init__(self, unit: str | None, numerals: Numerals, problems: Problems) -> None:
        self.unit = unit
        self._numerals, self._problems = numerals, problems
        self._first: list[int] | None = None if unit else []  # stamps, until the unit is judged
        self._last = self._days = 0

    def stamp(self, cell: str) -> int:
        """In ns."""
        if ":" in cell and (clock := CLOCK.fullmatch(cell)):
            self.unit, self._first = "clock times", None
            return self._of_clock(clock)
        text = self._numerals.plain(cell)
        size = abs(float(text))
        if not self.unit:  # a date since 1970 tells its unit by its size
            self.unit = next(
                (unit for unit, ns in TIME_UNITS.items() if 1e18 < size * ns < 4e18), "s"
            )
        if not size * (scale := TIME_UNITS.get(self.unit, 10**9)) < _LATEST:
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
        stamps, self._first = self._first or [], None
        steps = sorted(b - a for a, b in itertools.pairwise(stamps))
        if len(steps) > 1 and (step := steps[(len(steps) - 1) // 2]) >= _SLOW:
            self._problems.report(
                "time_unit",
                f"The rows are {step / 1e9:g} s apart, if t is in seconds. If it is in "
                f"milliseconds "
                "or microseconds, the speeds are far too low: give --time-unit ms or us.",
            )

    def _of_clock(self, clock: re.Match[str]) -> int:
        year, month, day, hours, minutes, seconds, half, zone_hours, zone_minutes = clock.groups()
        hour = int(hours or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hours or 0)
        stamp = round(
            (hour * 3600 + int(minutes) * 60 + Decimal(seconds.replace(",", "."))) * 10**9
        )
        if zone_hours:
            stamp -= (int(zone_hours) * 60 + int(zone_hours[0] + zone_minutes)) * 60 * 10**9
        if year:
            try:
                date = datetime(int(year), int(month), int(day), tzinfo=timezone.utc)
            except ValueError as error:
                raise DiffOdomError(f"'{clock[0]}' is no date: {error}") from None
            return stamp + round(date.timestamp()) * 10**9
        # Another date could be read in two ways, so only the passing of midnight counts.
        cycle = _DAY if hours else _DAY // 24
        self._days += stamp < self._last - cycle // 2
        self._last = stamp
        return stamp + self._days * cycle
