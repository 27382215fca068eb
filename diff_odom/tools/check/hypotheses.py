"""Which reading of the recording explains it best? A hypothesis is two signed signals."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from diff_odom.core.model.arrays import Array
from diff_odom.tools.check.signals import Kind, Signal
from diff_odom.tools.check.witnesses import GYRO, Witness

GOOD = 0.5  # the share of a witness's motion that true wheel data explains at the least
_CLOSE = 0.15  # scores that differ by less are equally good
_ALIKE = 0.3  # of its motion, by which a joint may differ from another on its side
_OF_A_FAMILY = 12  # signals that are paired with one another
_UNEQUAL = 8.0  # no wheel rolls so many times as far as the other
_SIGNS = ((1, 1), (1, -1), (-1, 1), (-1, -1))

Directions = Callable[[Signal, int], Array]  # a signal's rates, directed as that side's commands


class Hypothesis(NamedTuple):
    left: Signal
    right: Signal
    signs: tuple[int, int]
    single_channel: bool
    rates: tuple[Array, Array]  # forward, in the signals' unit per s
    scores: dict[str, float]  # from -1 to 1, by the kind of witness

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

    @property
    def score(self) -> float:
        return sum(self.scores.values()) / len(self.scores) if self.scores else 0.0

    @property
    def is_good(self) -> bool:
        """One witness that agrees will do, for another may be faulty."""
        if self.scores:
            return max(self.scores.values()) > GOOD
        return self.left.typical and self.right.typical

    @property
    def is_a_command(self) -> bool:
        return self.left.named_as_a_command or self.right.named_as_a_command


def hypotheses(
    signals: Sequence[Signal], witnesses: Sequence[Witness], directions: Directions | None
) -> Iterator[Hypothesis]:
    for left, right in _pairs(signals, witnesses):
        for signs in _SIGNS:
            rates = signs[0] * left.rates, signs[1] * right.rates
            yield Hypothesis(left, right, signs, False, rates, _scores(*rates, witnesses))
        if directions and min(left.steps.min(), right.steps.min()) >= 0:
            rates = directions(left, 0), directions(right, 1)
            yield Hypothesis(left, right, (1, 1), True, rates, _scores(*rates, witnesses))


def best_of(
    candidates: Iterator[Hypothesis], preference: Callable[[Hypothesis], Any]
) -> list[Hypothesis]:
    """Those that the evidence cannot tell from the best, the most preferred first.

    A command follows cmd_vel better than any encoder does, so it must not set the standard.
    """
    good = [each for each in candidates if each.is_good and not each.is_a_command]
    measured = [each for each in good if not (each.left.held or each.right.held)] or good
    best = max((each.score for each in measured), default=0.0)
    tied = [each for each in good if each.score >= best - _CLOSE]
    return sorted(tied, key=lambda each: (preference(each), each.score), reverse=True)


def agreement(a: Array, b: Array) -> float:
    """The share of one that the other explains; negative if they are opposed."""
    cosine = float(a @ b) / (float(np.sqrt((a @ a) * (b @ b))) or 1.0)
    return cosine * abs(cosine)


def difference(a: Array, b: Array) -> float:
    """As a share of the second."""
    return float(np.linalg.norm(a - b) / np.linalg.norm(b))


def move_alike(a: Array, b: Array) -> bool:
    return difference(a, b) < _ALIKE


def explained(forward: Array, turn: Array, witness: Witness, spin_share: float) -> float:
    """`spin_share` is the part of the wheels' motion that is a turn."""
    if witness.forward is not None and witness.turn is not None:
        return (agreement(forward, witness.forward) + agreement(turn, witness.turn)) / 2
    # A witness of both kinds of motion that saw only one also testifies against the other.
    if witness.forward is not None:
        return agreement(forward, witness.forward) * (1 - spin_share)
    if witness.turn is not None:
        return agreement(turn, witness.turn) * (1.0 if witness.kind == GYRO else spin_share)
    return 0.0


def _scores(left: Array, right: Array, witnesses: Sequence[Witness]) -> dict[str, float]:
    """Of several witnesses of a kind, one may be of another use, so the best counts."""
    forward, turn = left + right, right - left
    spin_share = float(turn @ turn) / (float(turn @ turn + forward @ forward) or 1.0)
    scores: dict[str, float] = {}
    for witness in witnesses:
        score = explained(forward, turn, witness, spin_share)
        scores[witness.kind] = max(score, scores.get(witness.kind, -1.0))
    return scores


def _pairs(
    signals: Sequence[Signal], witnesses: Sequence[Witness]
) -> Iterator[tuple[Signal, Signal]]:
    families: dict[tuple[str, Kind], list[Signal]] = defaultdict(list)
    for signal in signals:
        families[signal.channel.family, signal.kind].append(signal)
    for family in families.values():
        family.sort(key=lambda signal: _promise(signal, witnesses))
        for left, right in itertools.permutations(family[-_OF_A_FAMILY:], 2):
            if _are_alike(left, right):
                yield left, right


def _promise(signal: Signal, witnesses: Sequence[Witness]) -> float:
    """How much it looks like a wheel by itself."""
    follows = 0.0
    for witness in witnesses:
        for motion in witness.motions:
            follows = max(follows, abs(agreement(signal.rates, motion)))
    return follows + signal.typical + signal.named_as_a_wheel


def _are_alike(a: Signal, b: Signal) -> bool:
    """Two wheels report in the same way, roll about as far, and mostly at the same time."""
    same_field = a.channel.topic == b.channel.topic or a.channel.column == b.channel.column
    sizes = np.abs(a.rates), np.abs(b.rates)
    comparable = sizes[0].sum() < _UNEQUAL * sizes[1].sum() < _UNEQUAL**2 * sizes[0].sum()
    return same_field and bool(comparable) and agreement(*sizes) > 0.25
