"""Which reading of the recording explains it best? A hypothesis is two signed signals."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.check.references import GYRO, ODOMETRY, MotionReference
from diff_odom.tools.check.signals import DataKind, Signal

GOOD = 0.5  # the share of a reference's motion that true wheel data explains at the least
_SCORE_TOLERANCE = 0.15  # scores that differ by less are equally good
_MAX_JOINT_DIFFERENCE = 0.3  # of its motion, by which a joint may differ from another on its side
_MAX_PAIRED_SIGNALS = 12  # signals that are paired with one another
MAX_TRAVEL_RATIO = 8.0  # no wheel rolls so many times as far as the other
_MIN_OVERLAP = 0.25  # of the times at which two wheels roll
_SIGNS = ((1, 1), (1, -1), (-1, 1), (-1, -1))

Directions = Callable[[Signal, int], Array]  # a signal's rates, directed as that side's commands


class Hypothesis(NamedTuple):
    left: Signal
    right: Signal
    signs: tuple[int, int]
    single_channel: bool
    rates: tuple[Array, Array]  # forward, in the signals' unit per s
    scores: dict[str, float]  # from -1 to 1, by the kind of reference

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

    def score(self, kinds: Sequence[str]) -> float:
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
    references: Sequence[MotionReference],
    directions: Directions | None,
    together: bool,
) -> Iterator[Hypothesis]:
    """`together`: both wheels were driven at the same time, as they are on any ordinary drive."""
    for left, right in _pairs(signals, references):
        if together and agreement(np.abs(left.rates), np.abs(right.rates)) <= _MIN_OVERLAP:
            continue
        for signs in _SIGNS:
            rates = signs[0] * left.rates, signs[1] * right.rates
            yield Hypothesis(left, right, signs, False, rates, scores_of(*rates, references))
        if directions and min(left.steps.min(), right.steps.min()) >= 0:
            rates = directions(left, 0), directions(right, 1)
            yield Hypothesis(left, right, (1, 1), True, rates, scores_of(*rates, references))


def best_of(
    candidates: Iterator[Hypothesis], preference: Callable[[Hypothesis], Any]
) -> list[Hypothesis]:
    """Those that the evidence cannot tell from the best, the most preferred first.

    A command follows cmd_vel better than any encoder does, so it must not set the standard.
    """
    good = [each for each in candidates if each.is_good and not each.is_a_command]
    measured = [each for each in good if not (each.left.held or each.right.held)] or good
    agreeing = {kind for each in measured for kind, score in each.scores.items() if score > GOOD}
    judges = list(agreeing - {ODOMETRY} or agreeing)
    best = max((each.score(judges) for each in measured), default=0.0)
    tied = [each for each in good if each.score(judges) >= best - _SCORE_TOLERANCE]
    return sorted(tied, key=lambda each: (preference(each), each.score(judges)), reverse=True)


def with_disputed_turns(references: Sequence[MotionReference]) -> list[MotionReference]:
    """One that another contradicts counts either way round, so it does not decide the sides."""
    mirrored = []
    for own, other in itertools.permutations(references, 2):
        may_dispute = other.kind != own.kind and GYRO in (own.kind, other.kind)
        if (
            own.kind != ODOMETRY
            and may_dispute
            and own.turn is not None
            and turn_against(own.turn, other)
        ):
            mirrored.append(own._replace(turn=-own.turn))
    return [*references, *mirrored]


def turn_against(turn: Array, reference: MotionReference) -> bool:
    return reference.turn is not None and agreement(turn, reference.turn) < -GOOD


def agreement(a: Array, b: Array) -> float:
    """The share of one that the other explains; negative if they are opposed."""
    cosine = float(a @ b) / (float(np.sqrt((a @ a) * (b @ b))) or 1.0)
    return cosine * abs(cosine)


def difference(a: Array, b: Array) -> float:
    """As a share of the second."""
    return float(np.linalg.norm(a - b) / np.linalg.norm(b))


def move_alike(a: Array, b: Array) -> bool:
    return difference(a, b) < _MAX_JOINT_DIFFERENCE


def _explained(forward: Array, turn: Array, reference: MotionReference, spin_share: float) -> float:
    """`spin_share` is the part of the wheels' motion that is a turn."""
    if reference.forward is not None and reference.turn is not None:
        return (agreement(forward, reference.forward) + agreement(turn, reference.turn)) / 2
    # A reference of both kinds of motion that saw only one also testifies against the other.
    if reference.forward is not None:
        return agreement(forward, reference.forward) * (1 - spin_share)
    if reference.turn is not None:
        return agreement(turn, reference.turn) * (1.0 if reference.kind == GYRO else spin_share)
    return 0.0


def scores_of(left: Array, right: Array, references: Sequence[MotionReference]) -> dict[str, float]:
    """Of several references of a kind, one may be of another use, so the best counts."""
    forward, turn = left + right, right - left
    spin_share = float(turn @ turn) / (float(turn @ turn + forward @ forward) or 1.0)
    scores: dict[str, float] = {}
    for reference in references:
        score = _explained(forward, turn, reference, spin_share)
        scores[reference.kind] = max(score, scores.get(reference.kind, -1.0))
    return scores


def _pairs(
    signals: Sequence[Signal], references: Sequence[MotionReference]
) -> Iterator[tuple[Signal, Signal]]:
    families: dict[tuple[str, DataKind], list[Signal]] = defaultdict(list)
    for signal in signals:
        families[signal.channel.family, signal.kind].append(signal)
    for family in families.values():
        family.sort(key=lambda signal: _promise(signal, references))
        for left, right in itertools.permutations(family[-_MAX_PAIRED_SIGNALS:], 2):
            if _are_alike(left, right):
                yield left, right


def _promise(signal: Signal, references: Sequence[MotionReference]) -> float:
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
