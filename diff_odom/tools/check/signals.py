"""Each way to read a channel as a wheel's motion, as far as its behaviour allows that reading."""

import dataclasses
import re
from enum import IntEnum

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.observation.observation import Channel
from diff_odom.tools.observation.timeline import Timeline

_CHANGES = 4  # of a value, at least, to be a wheel's
_PAUSE = 2.0  # s for which a speed holds at most
_REST = 0.3  # s for which a value must stay, to be at rest
_COMMAND_NAME = re.compile(r"cmd|command|target|setpoint|goal|pwm|duty|effort|desired", re.I)
_WHEEL_NAME = re.compile(r"wheel|enc|tick|count|motor|rpm|odo", re.I)
_SPEED_NAME = re.compile(r"vel|speed|rpm|rate|radps|rps", re.I)


class DataKind(IntEnum):
    """From the most to the least preferred, where two explain a recording equally well."""

    TOTALS = 0
    STEPS = 1
    SPEEDS = 2


@dataclasses.dataclass(eq=False)
class Signal:
    channel: Channel
    kind: DataKind
    times: Array  # s
    steps: Array  # in the channel's unit, up to each time
    rates: Array  # in each bin
    span: float  # at which it rolls over; 0: never
    whole: bool  # all its values are integers
    held: bool  # it stays at the same speed to the last digit, as a command does
    typical: bool  # with no reference, its behaviour alone speaks for this kind

    @property
    def name(self) -> str:
        return self.channel.label or self.channel.name

    @property
    def named_as_a_command(self) -> bool:
        return not self.channel.is_joint and bool(_COMMAND_NAME.search(self.channel.name))

    @property
    def named_as_a_wheel(self) -> bool:
        return bool(_WHEEL_NAME.search(self.name)) or side_in_name(self.name) is not None

    @property
    def named_as_a_speed(self) -> bool:
        return bool(_SPEED_NAME.search(self.channel.name))


def signals_of(channel: Channel, timeline: Timeline, usual_spans: list[float]) -> list[Signal]:
    if len(channel.series) <= _CHANGES:
        return []
    _, arrivals, rows = channel.series.columns()
    times, found = timeline.times(arrivals), []
    for kind in DataKind:
        values = rows[:, channel.column_of(speeds=kind is DataKind.SPEEDS)]
        good = np.abs(values) < 1e19
        if signal := _signal(channel, kind, times[good], values[good], timeline, usual_spans):
            found.append(signal)
    return found


def _signal(
    channel: Channel,
    kind: DataKind,
    times: Array,
    values: Array,
    timeline: Timeline,
    usual_spans: list[float],
) -> Signal | None:
    """None if, read so, it hardly moves."""
    if len(values) <= _CHANGES or not np.ptp(values):
        return None
    span = channel.span
    if kind is DataKind.TOTALS:
        span = _find_span(values, usual_spans) or span
    steps = _steps(kind, times, values, span)
    if np.count_nonzero(steps) < _CHANGES:
        return None
    return Signal(
        channel,
        kind,
        times,
        steps,
        timeline.rates(times, steps),
        span,
        whole=not (values % 1).any(),
        held=kind is not DataKind.TOTALS and _is_held(values),
        typical=_is_typical(kind, times, values, steps),
    )


def _is_held(values: Array) -> bool:
    changes_in_motion = np.diff(values)[values[1:] != 0]
    return bool(np.mean(changes_in_motion == 0) > 0.9)


def side_in_name(name: str) -> int | None:
    """0 for the left, 1 for the right."""
    words = re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower()
    for side, word in enumerate(("left", "right")):
        if word in words:
            return side
    for side, letter in enumerate("lr"):
        short = rf"(?<![a-z])(enc|wheel|[frbv])?{letter}(w|wheel|enc|ticks?|motor)?(?![a-z])"
        if re.search(short, words):
            return side
    return None


def _find_span(counts: Array, usual_spans: list[float]) -> float:
    """The simplest span under which each leap continues the steps beside it; 0 if none does."""
    steps, extent = np.diff(counts), float(np.ptp(counts))
    leaps = np.flatnonzero(np.abs(steps[1:-1]) > extent / 2) + 1
    if not len(leaps) or len(leaps) > len(steps) / 3:
        return 0.0
    before, after = steps[leaps - 1], steps[leaps + 1]
    spans = np.abs(steps[leaps] - (before + after) / 2)
    span = float(np.median(spans))
    tolerance = float(np.median(np.maximum(np.abs(before), np.abs(after))))
    if tolerance > extent / 3 or np.mean(np.abs(spans - span) <= tolerance) < 0.8:
        return 0.0
    # A single leap may be a restart, so it must fit a round number.
    digits = (1, 2) if len(leaps) == 1 else (1, 2, 3, 6)
    is_whole = not (counts % 1).any()
    error = float(np.median(np.abs(before - after))) + tolerance / 10 + float(is_whole)
    for candidate in [*usual_spans, *(float(f"{span:.{each}g}") for each in digits)]:
        if abs(candidate - span) <= error and candidate * 1.000001 > extent:
            return round(candidate) if is_whole else candidate
    return 0.0


def _steps(kind: DataKind, times: Array, values: Array, span: float) -> Array:
    """Without the rollovers, restarts and stray zeros, which the estimator reports later."""
    seconds = np.diff(times, prepend=times[0])
    if kind is DataKind.STEPS:
        return values
    if kind is DataKind.SPEEDS:
        return np.asarray(values * np.minimum(seconds, max(_PAUSE, 5 * np.median(seconds))))
    last_count = np.maximum.accumulate(np.where(values != 0, np.arange(len(values)), 0))
    steps = np.diff(values[last_count], prepend=values[0])
    if span:
        steps = (steps + span / 2) % span - span / 2
    if steps.any():
        longest = 5 * np.quantile(np.abs(steps[steps != 0]), 0.8)
        steps[np.abs(steps) > longest * np.maximum(seconds / (np.median(seconds) or 1.0), 1)] = 0
    return np.asarray(steps)


def _is_typical(kind: DataKind, times: Array, values: Array, steps: Array) -> bool:
    """Totals move in small steps, and hold their value at rest. The others return to zero."""
    moves = steps[steps != 0]
    keeps_its_direction = np.mean(np.sign(moves[1:]) == np.sign(moves[:-1])) > 0.8
    if not keeps_its_direction:
        return False
    if kind is not DataKind.TOTALS:
        return len(np.unique(values)) > 2 and 0 in values
    is_gradual = np.abs(moves).sum() > 15 * np.median(np.abs(moves))
    return bool(is_gradual) and not _returns_to_zero(times, values)


def _returns_to_zero(times: Array, values: Array) -> bool:
    """To rest there. The first value does not count, for totals often start at 0."""
    changes = np.flatnonzero(np.diff(values)) + 1
    lasted = np.diff([*times[changes], times[-1]])
    rests = values[changes][lasted > _REST]
    return 0 in rests and bool(values[-1] == 0)
