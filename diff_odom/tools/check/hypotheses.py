"""Which reading of the recording explains it best? A hypothesis is two signed signals."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array, turns
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.check.signals import DataKind, Signal
from diff_odom.tools.observation.comparison import GOOD, agreement
from diff_odom.tools.observation.timeline import Timeline
from diff_odom.tools.observation.tracks import Source, Track

_SCORE_TOLERANCE = 0.15  # scores that differ by less are equally good
_MAX_JOINT_DIFFERENCE = 0.3  # of its motion, by which a joint may differ from another on its side
_MAX_PAIRED_SIGNALS = 12  # signals that are paired with one another
MAX_TRAVEL_RATIO = 8.0  # no wheel rolls so many times as far as the other
_MIN_OVERLAP = 0.25  # of the times at which two wheels roll
_SIGNS = ((1, 1), (1, -1), (-1, 1), (-1, -1))

Directions = Callable[[Signal, int], Array]  # a signal's steps, directed as that side's commands


class Hypothesis(NamedTuple):
    left: Signal
    right: Signal
    signs: tuple[int, int]
    single_channel: bool
    steps: tuple[Array, Array]  # forward, in the signals' unit,
    rates: tuple[Array, Array]  # and that per s in each bin
    scores: dict[Source, float]  # from -1 to 1, by the kind of reference

    @property
    def signals(self) -> tuple[Signal, Signal]:
        return self.left, self.right

    @property
    def forward(self) -> Array:
        return np.asarray((self.rates[0] + self.rates[1]) / 2)

    @property
    def turn(self) -> Array:
        """Times the separation."""
        return self.rates[1] - self.rates[0]

    def track(self, timeline: Timeline, rate: float, settings: OdometrySettings) -> Track:
        times = self.left.times
        by_right = np.interp(times, self.right.times, np.cumsum(self.steps[1]))
        of_left, of_right = map(abs, settings.metres_per_unit)
        left, right = of_left * self.steps[0], of_right * np.diff(by_right, prepend=by_right[0])
        # Single ticks look like turns on the spot, so the separation goes by whole bins.
        sides = of_left * self.rates[0], of_right * self.rates[1]
        gains = turns(settings.drive, *sides) / (sides[1] - sides[0] + 1e-300)
        gains = np.where(sides[1] == sides[0], 1 / settings.separation, gains)
        gain = gains[np.clip(np.searchsorted(timeline.edges, times) - 1, 0, len(gains) - 1)]
        steps = np.column_stack([(left + right) / 2, (right - left) * gain])
        clock = timeline.clock(self.left.channel.series)
        return Track(Source.WHEELS, self.topic, timeline, times, steps, rate, clock)

    @property
    def topic(self) -> str:
        return " and ".join(dict.fromkeys(each.channel.topic for each in self.signals))

    def score(self, kinds: Sequence[Source]) -> float:
        """By these kinds of reference. One that disagrees has no say."""
        return sum(max(self.scores[kind], 0.0) for kind in kinds) / max(len(kinds), 1)

    @property
    def is_good(self) -> bool:
        """One reference that agrees will do, for another may be faulty."""
        if self.scores:
            return max(self.scores.values()) > GOOD
        return self.left.typical and self.right.typical

    @property
    def is_a_command(self) -> bool:
        return self.left.named_as_a_command or self.right.named_as_a_command


def hypotheses(
    signals: Sequence[Signal],
    references: Sequence[Track],
    directions: Directions | None,
    together: bool,
) -> Iterator[Hypothesis]:
    """`together`: both wheels were driven at the same time, as they are on any ordinary drive."""
    for left, right in _pairs(signals, references):
        if together and agreement(np.abs(left.rates), np.abs(right.rates)) <= _MIN_OVERLAP:
            continue
        for signs in _SIGNS:
            steps = signs[0] * left.steps, signs[1] * right.steps
            rates = signs[0] * left.rates, signs[1] * right.rates
            yield Hypothesis(left, right, signs, False, steps, rates, scores_of(*rates, references))
        if directions and min(left.steps.min(), right.steps.min()) >= 0:
            steps, binned = (
                (directions(left, 0), directions(right, 1)),
                references[0].timeline.rates,
            )
            rates = binned(left.times, steps[0]), binned(right.times, steps[1])
            yield Hypothesis(left, right, (1, 1), True, steps, rates, scores_of(*rates, references))


def best_of(
    candidates: Iterator[Hypothesis], preference: Callable[[Hypothesis], Any]
) -> list[Hypothesis]:
    """Those that the evidence cannot tell from the best, the most preferred first.

    A command follows cmd_vel better than any encoder does, so it must not set the standard.
    """
    good = [each for each in candidates if each.is_good and not each.is_a_command]
    measured = [each for each in good if not (each.left.held or each.right.held)] or good
    agreeing = {kind for each in measured for kind, score in each.scores.items() if score > GOOD}
    judges = list(agreeing - {Source.ODOMETRY} or agreeing)
    best = max((each.score(judges) for each in measured), default=0.0)
    tied = [each for each in good if each.score(judges) >= best - _SCORE_TOLERANCE]
    return sorted(tied, key=lambda each: (preference(each), each.score(judges)), reverse=True)


def with_disputed_signs(references: Sequence[Track]) -> list[Track]:
    """One that another contradicts counts either way round, so it does not decide the sides.

    A lidar always does, as it may be upside down or face backward.
    """
    mirrored = []
    for own, other in itertools.permutations(references, 2):
        sources = {own.source, other.source} - {Source.LIDAR}
        may_dispute = (
            own.source is not Source.ODOMETRY and len(sources) > 1 and Source.GYRO in sources
        )
        if not may_dispute or own.turn is None or other.turn is None:
            continue
        if agreement(own.turn, other.turn) < -GOOD:
            mirrored.append(own.scaled(1, -1))
    for lidar in (each for each in references if each.source is Source.LIDAR):
        mirrored += [lidar.scaled(*signs) for signs in _SIGNS[1:]]
    return [*references, *mirrored]


def difference(a: Array, b: Array) -> float:
    """As a share of the second."""
    return float(np.linalg.norm(a - b) / np.linalg.norm(b))


def move_alike(a: Array, b: Array) -> bool:
    return difference(a, b) < _MAX_JOINT_DIFFERENCE


def _explained(forward: Array, turn: Array, reference: Track, spin_share: float) -> float:
    """`spin_share` is the part of the wheels' motion that is a turn."""
    if reference.forward is not None and reference.turn is not None:
        return (agreement(forward, reference.forward) + agreement(turn, reference.turn)) / 2
    # A reference of both kinds of motion that saw only one also testifies against the other.
    if reference.forward is not None:
        return agreement(forward, reference.forward) * (1 - spin_share)
    if reference.turn is not None:
        return agreement(turn, reference.turn) * (
            1.0 if reference.source is Source.GYRO else spin_share
        )
    return 0.0


def scores_of(left: Array, right: Array, references: Sequence[Track]) -> dict[Source, float]:
    """Of several references of a kind, one may be of another use, so the best counts."""
    forward, turn = left + right, right - left
    spin_share = float(turn @ turn) / (float(turn @ turn + forward @ forward) or 1.0)
    scores: dict[Source, float] = {}
    for reference in references:
        score = _explained(forward, turn, reference, spin_share)
        scores[reference.source] = max(score, scores.get(reference.source, -1.0))
    return scores


def _pairs(
    signals: Sequence[Signal], references: Sequence[Track]
) -> Iterator[tuple[Signal, Signal]]:
    families: dict[tuple[str, DataKind], list[Signal]] = defaultdict(list)
    for signal in signals:
        families[signal.channel.family, signal.kind].append(signal)
    for family in families.values():
        family.sort(key=lambda signal: _promise(signal, references))
        for left, right in itertools.permutations(family[-_MAX_PAIRED_SIGNALS:], 2):
            if _are_alike(left, right):
                yield left, right


def _promise(signal: Signal, references: Sequence[Track]) -> float:
    """How much it looks like a wheel by itself."""
    follows = 0.0
    for reference in references:
        for motion in reference.motions:
            follows = max(follows, abs(agreement(signal.rates, motion)))
    return follows + signal.typical + signal.named_as_a_wheel


def _are_alike(a: Signal, b: Signal) -> bool:
    """Two wheels report in the same way, and roll about as far."""
    same_field = a.channel.topic == b.channel.topic or a.channel.column == b.channel.column
    sizes = np.abs(a.rates), np.abs(b.rates)
    comparable = (
        sizes[0].sum() < MAX_TRAVEL_RATIO * sizes[1].sum() < MAX_TRAVEL_RATIO**2 * sizes[0].sum()
    )
    return same_field and bool(comparable)
