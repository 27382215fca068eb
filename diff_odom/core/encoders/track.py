"""A run of samples that belong together: one clock, and counters that move as wheels do."""

import math
from typing import NamedTuple

from diff_odom.core.encoders.joints import Sample

GAP = 0.5  # s; a pause is a gap when it is longer than this and than five periods


class Step(NamedTuple):
    """How a sample continues a track."""

    time: int  # ns; the sample's stamp, unless the clock is stuck
    seconds: float
    deltas: list[float]  # of each joint, in the encoders' unit
    rollover: float = 0.0  # the span, if a counter rolled over without encoder_wrap saying so


class Track:
    def __init__(self, sample: Sample, gap: float = math.inf) -> None:
        self.last = sample
        self.time = sample.stamp
        self.speeds = [0.0] * len(sample.values)  # encoder units per s
        self.period = 0.0  # s; the usual time between samples, 0 until it is known
        self.gap = gap  # s; a longer pause is a gap
        self.samples = 1
        self.moves = 0  # steps in which a wheel turned
        self.still = math.inf  # s since the last of them
        self.flickered = False  # all counters have dropped back to exactly zero
        self.repeats = 0  # of the last stamp
        self.first_arrival = sample.arrival  # of the last stamp
        self.behind = 0.0  # s; how late the latest sample since the last good one was

    @property
    def blank(self) -> bool:
        """It has only ever read zero, as a publisher with no hardware behind it does."""
        return not self.moves and not any(self.last.values)

    def extend(self, sample: Sample, step: Step) -> None:
        time, seconds, deltas, _ = step
        if sample.stamp == self.last.stamp:
            self.repeats += 1
        else:
            self.repeats, self.first_arrival = 0, sample.arrival
        if seconds:
            period = self.period or seconds
            span = seconds if seconds > period / 2 else period  # bunched stamps overstate speed
            self.speeds = [delta / span for delta in deltas]
            self.period = period + ((seconds if seconds < 3 * period else 3 * period) - period) / 5
            self.gap = 5 * self.period if 5 * self.period > GAP else GAP
        if any(deltas):
            self.moves += 1
            self.still = 0.0
            self.flickered |= not any(sample.values)
        else:
            self.still += seconds
        self.last, self.time, self.behind = sample, time, 0.0
        self.samples += 1

    def miss(self, step: Step) -> float:
        """How far the step is from going on at the same speed, or from standing if that is less."""
        miss = max(abs(d - speed * step.seconds) for d, speed in zip(step.deltas, self.speeds))
        return min(miss, max(map(abs, step.deltas)))
