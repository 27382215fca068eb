"""Each way to read a channel as a wheel's motion, as far as its behaviour allows that reading."""

import dataclasses
import re
from enum import IntEnum

import numpy as np

from diff_odom.check.observation import Channel
from diff_odom.check.timeline import Timeline
from diff_odom.core.model.arrays import Array

_CHANGES = 4  # of a value, at least, to be a wheel's
_PAUSE = 2.0  # s for which a speed holds at most
_REST = 0.3  # s for which a value must stay, to be at rest
_COMMAND_NAME = re.compile(r"cmd|command|target|setpoint|goal|pwm|duty|effort|desired", re.I)
_WHEEL_NAME = re.compile(r"wheel|enc|tick|count|motor|rpm|odo", re.I)
_SPEED_NAME = re.compile(r"vel|speed|rpm|rate|radps|rps", re.I)


class Kind(IntEnum):
    """From the most to the least preferred, where two explain a recording equally well."""

    TOTALS = 0
    STEPS = 1
    SPEEDS = 2


@dataclasses.dataclass(eq=False)
class Signal:
    channel: Channel
    kind: Kind
    times: Array  # s
    steps: Array  # in the channel's unit, up to each time
    rates: Array  # in each bin
    whole: bool  # all its values are integers
    held: bool  # it stays at the same speed to the last digit, as a command does
    typical: bool  # with no witness, its behaviour alone speaks for this kind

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


def signals_of(channel: Channel, timeline: Timeline) -> list[Signal]:
    if len(channel.series) <= _CHANGES:
        return []
    _, arrivals, rows = channel.series.columns()
    times, found = timeline.times(arrivals), []
    for kind in Kind:
        column = 1 if channel.is_joint and kind is Kind.SPEEDS else channel.column
        good = np.abs(rows[:, column]) < 1e19
        t, values = times[good], rows[good, column]
        if len(values) <= _CHANGES or not np.ptp(values):
            continue
        steps = _steps(kind, t, values, channel.span)
        if np.count_nonzero(steps) < _CHANGES:
            continue
        whole = not (values % 1).any()
        unchanged = np.mean(np.diff(values)[values[1:] != 0] == 0) if values[1:].any() else 1.0
        held = kind is not Kind.TOTALS and unchanged > 0.9
        typical = _is_typical(kind, t, values, steps)
        found.append(
            Signal(channel, kind, t, steps, timeline.rates(t, steps), whole, held, typical)
        )
    return found


def side_in_name(name: str) -> int | None:
    """0 for the left, 1 for the right."""
    words = re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower()
    for side, word in enumerate(("left", "right")):
        short = rf"(?<![a-z])(enc|wheel|[frbv])?{word[0]}(w|wheel|enc|ticks?|motor)?(?![a-z])"
        if word in words or (re.search(short, words) and not re.search("left|right", words)):
            return side
    return None


def _steps(kind: Kind, times: Array, values: Array, span: float) -> Array:
    """Without the rollovers, restarts and stray zeros, which the estimator reports later."""
    seconds = np.diff(times, prepend=times[0])
    if kind is Kind.STEPS:
        return values
    if kind is Kind.SPEEDS:
        return np.asarray(values * np.minimum(seconds, max(_PAUSE, 5 * np.median(seconds))))
    last_count = np.maximum.accumulate(np.where(values != 0, np.arange(len(values)), 0))
    steps = np.diff(values[last_count], prepend=values[0])
    if span:
        steps = (steps + span / 2) % span - span / 2
    if steps.any():
        longest = 5 * np.quantile(np.abs(steps[steps != 0]), 0.8)
        steps[np.abs(steps) > longest * np.maximum(seconds / (np.median(seconds) or 1.0), 1)] = 0
    return np.asarray(steps)


def _is_typical(kind: Kind, times: Array, values: Array, steps: Array) -> bool:
    """Totals move in small steps, and hold their value at rest. The others return to zero."""
    changes = np.flatnonzero(np.diff(values)) + 1
    lasted = np.diff([*times[changes], times[-1]])
    rests = values[changes][lasted > _REST]  # but for the first value, which is often 0 for totals
    returns = np.count_nonzero(rests == 0) > 0 and values[-1] == 0
    moves = steps[steps != 0]
    persistent = np.mean(np.sign(moves[1:]) == np.sign(moves[:-1])) > 0.8
    if kind is Kind.TOTALS:
        gradual = np.abs(moves).sum() > 15 * np.median(np.abs(moves))
        return bool(persistent and gradual and not returns)
    return bool(persistent and len(set(values.tolist())) > 2 and (values == 0).any())
