"""A source: samples that belong together, with one clock and counters that move as wheels do."""

import math
from enum import Enum, auto
from typing import NamedTuple

GAP = 0.5  # s; a pause is a gap when it is longer than this and than five periods
_UNKNOWN_REFRESH = 0.25  # s; how old a count may be until the source has shown its pace


class Sample(NamedTuple):
    """A value for every wheel joint at one time: the left joints, then the right."""

    stamp: int
    arrival: int
    values: list[float]


class State(Enum):
    ACTIVE = auto()  # its travel counts
    CANDIDATE = auto()  # the active source has been silent since its last sample
    OUTLIER = auto()  # the active source went on, and this one has not been heard again
    CONCURRENT = auto()  # it alternates with the active source: a second publisher
    REPLACED = auto()  # it was active, and has been silent since


class Step(NamedTuple):
    """How a sample continues a source."""

    time: int  # ns; the sample's stamp, unless the clock is stuck
    seconds: float
    deltas: list[float]  # of each joint, in the encoders' unit
    longest: float  # of them, in size
    rollover: float = 0.0  # the span, if a counter rolled over without encoder_wrap saying so


class Source:
    def __init__(self, sample: Sample, state: State, gap: float = math.inf) -> None:
        still = [0.0] * len(sample.values)
        self.state = state
        self.last = sample
        self.step = Step(sample.stamp, 0.0, still, 0.0)  # the latest
        self.first_arrival = sample.arrival  # of the last stamp
        self.period = 0.0  # s; the usual time between samples, 0 until it is known
        self.gap = gap  # s; a longer pause is a gap
        self.ages = still  # s since each counter changed
        self.refresh = _UNKNOWN_REFRESH  # s; the shortest time for which a moving count repeated
        self.longest_step = 0.0  # the longest usual step, in the encoders' unit
        self.late = 0.0  # s by which a sample since the last one was late
        # While it is not active:
        self.backlog = still  # the travel that would count if it took over
        self.same_counters = False  # its totals are those of the active source
        self.unseen = 0.0  # s before its first sample, whose travel nobody knows
        self.heard_alone = 0.0  # s for which it has been heard and the active source has not
        self.silent = 0.0  # s for which the active source has been heard and it has not

    @property
    def reads_only_zeros(self) -> bool:
        """It has only ever read zero, as a publisher with no hardware behind it does."""
        return not self.longest_step and not any(self.last.values)

    def expected(self, seconds: float) -> list[float]:
        """The next deltas, if the speed holds."""
        scale = seconds / max(self.step.seconds, self.period / 2) if self.period else 0.0
        return [delta * scale for delta in self.step.deltas]

    def miss(self, step: Step) -> float:
        """How far the step is from going on at the same speed, or from standing if that is less."""
        miss = max(abs(a - b) for a, b in zip(step.deltas, self.expected(step.seconds)))
        return min(miss, step.longest)

    def extend(self, sample: Sample, step: Step) -> None:
        _, seconds, deltas, longest, _ = step
        if sample.stamp != self.last.stamp:
            self.first_arrival = sample.arrival
        if longest > self.longest_step and seconds <= self.gap:
            self._widen_longest_step(sample, longest)
        if self.refresh or any(self.ages) or not all(deltas):
            self._age(deltas, seconds)
        if seconds:
            period = self.period or seconds
            self.period = period + ((seconds if seconds < 3 * period else 3 * period) - period) / 5
            self.gap = 5 * self.period if 5 * self.period > GAP else GAP
        self.last, self.step, self.late = sample, step, 0.0

    def _widen_longest_step(self, sample: Sample, longest: float) -> None:
        """Steps to and from zero may be another publisher's, and must not become usual."""
        is_first = not self.longest_step
        if any(sample.values) and (is_first or any(self.last.values)):
            self.longest_step = longest

    def _age(self, deltas: list[float], seconds: float) -> None:
        for age, delta, old in zip(self.ages, deltas, self.last.values):
            if delta and old and age < self.refresh and self.period:
                self.refresh = age
        self.ages = [0.0 if delta else age + seconds for age, delta in zip(self.ages, deltas)]
