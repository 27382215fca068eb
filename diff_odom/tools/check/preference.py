"""What decides between hypotheses that explain a recording equally well."""

import math
from typing import NamedTuple

from diff_odom.core.encoders.fields import Field
from diff_odom.tools.check.hypotheses import Hypothesis
from diff_odom.tools.check.report import Report
from diff_odom.tools.check.signals import DataKind, Signal, side_in_name
from diff_odom.tools.observation.comparison import GOOD
from diff_odom.tools.observation.observation import Channel
from diff_odom.tools.observation.tracks import Source

SIDES = ("left", "right")
_WHEEL_SPEEDS = (0.01, 5.0)  # m/s; the fastest that a recording shows lies in between


class Preference(NamedTuple):
    """Each field counts only where all before it are equal. More is better."""

    given_kind: bool
    measured: bool  # it does not behave as a command does
    typical: bool
    simple: bool  # it needs no commands for its directions
    totals: bool
    joints: bool
    plausible_speed: bool
    fitting_kind: bool
    named_as_wheels: int
    given_sides: int
    named_sides: int
    as_the_driver: bool  # has them
    given_signs: int
    in_order: bool  # the left comes first in one message, as is the custom


class Preferences:
    """`places` tells the side of a joint that the robot's description has."""

    def __init__(self, report: Report, places: dict[str, int]) -> None:
        self._report = report
        self._places = places
        self._given_signs = [-1 if report[f"invert_{side}_encoder"] else 1 for side in SIDES]
        self._given_kind = None
        if report["encoder_increments"]:
            self._given_kind = DataKind.STEPS
        elif not report["position_feedback"]:
            self._given_kind = DataKind.SPEEDS
        self._metres = report.settings().unit_length if report.counts_have_a_scale else math.nan
        self._given: dict[tuple[Signal, int], bool] = {}

    def of(self, hypothesis: Hypothesis) -> Preference:
        left, right = hypothesis.signals
        one_message = left.channel.series is right.channel.series
        return Preference(
            given_kind=left.kind is self._given_kind,
            measured=not (left.held or right.held),
            typical=left.typical and right.typical,
            simple=hypothesis.single_channel == self._report["single_channel_encoders"],
            totals=left.kind is DataKind.TOTALS,
            joints=left.channel.is_joint,
            plausible_speed=self._has_a_plausible_speed(left),
            fitting_kind=_fits_its_kind(left),
            named_as_wheels=left.named_as_a_wheel + right.named_as_a_wheel,
            given_sides=self.is_given(left, 0) + self.is_given(right, 1),
            named_sides=(self.side_of(left) == 0) + (self.side_of(right) == 1),
            as_the_driver=hypothesis.scores.get(Source.ODOMETRY, 0.0) > GOOD,
            given_signs=sum(a == b for a, b in zip(hypothesis.signs, self._given_signs)),
            in_order=one_message and right.channel.column == left.channel.column + 1,
        )

    def side_of(self, signal: Signal) -> int | None:
        return self._places.get(signal.name, side_in_name(signal.name))

    def is_given(self, signal: Signal, side: int) -> bool:
        if (signal, side) not in self._given:
            self._given[signal, side] = is_given(signal.channel, side, self._report)
        return self._given[signal, side]

    def _has_a_plausible_speed(self, signal: Signal) -> bool:
        """Whole numbers may be steps or speeds, which differ by a factor."""
        if signal.kind is DataKind.TOTALS or not signal.whole:
            return True
        fastest = float(abs(signal.rates).max()) * self._metres
        return _WHEEL_SPEEDS[0] < fastest < _WHEEL_SPEEDS[1]


def _fits_its_kind(signal: Signal) -> bool:
    """Steps are whole numbers, and speeds are called so."""
    if signal.kind is DataKind.TOTALS:
        return True
    looks_like_steps = signal.whole and not signal.named_as_a_speed
    return signal.kind is (DataKind.STEPS if looks_like_steps else DataKind.SPEEDS)


def is_given(channel: Channel, side: int, report: Report) -> bool:
    """Whether the parameters name this channel for this side."""
    if text := report[f"{SIDES[side]}_encoder"]:
        return f"/{channel.name}".endswith(f"/{str(Field.parse(text)).lstrip('/')}")
    if not channel.is_joint:
        return False
    names = report[f"{SIDES[side]}_wheel_names"]
    return any(channel.name in (name, name.rpartition("/")[2]) for name in names)
