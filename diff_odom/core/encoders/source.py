"""A source: samples that belong together, with one clock and counters that move as wheels do."""

import math

from diff_odom.core.encoders.values import Sample, Step, longest_pause

_UNKNOWN_REFRESH = 0.25  # s; how old a count may be until the source has shown its pace


class Source:
    """What its samples so far have shown. It decides nothing."""

    def __init__(self, sample: Sample, gap: float = math.inf) -> None:
        still = [0.0] * len(sample.values)
        self.last = sample
        self.step = Step(sample.stamp, 0.0, still, 0.0)  # the latest
        self.first_arrival = sample.arrival  # of the last stamp
        self.period = 0.0  # s; the usual time between samples, 0 until it is known
        self.gap = gap  # s; a longer pause is a gap
        self.ages = still  # s since each counter changed
        self.refresh = _UNKNOWN_REFRESH  # s; the shortest time for which a moving count repeated
        self.longest_step = 0.0  # the longest usual step, in the encoders' unit
        self.late = 0.0  # s by which a sample since the last one was late

    @property
    def has_moved(self) -> bool:
        return self.longest_step > 0

    @property
    def reads_only_zeros(self) -> bool:
        """It has only ever read zero, as a publisher with no hardware behind it does."""
        return not self.has_moved and not any(self.last.values)

    def expected(self, seconds: float) -> list[float]:
        """The next deltas, if the speed holds."""
        scale = seconds / max(self.step.seconds, self.period / 2) if self.period else 0.0
        return [delta * scale for delta in self.step.deltas]

    def miss(self, step: Step) -> float:
        """How far the step is from going on at the same speed, or from standing if that is less."""
        miss = max(abs(a - b) for a, b in zip(step.deltas, self.expected(step.seconds)))
        return min(miss, step.longest)

    def seconds_behind(self, sample: Sample) -> float:
        """By which this sample's stamp is older than the last one."""
        return (self.last.stamp - sample.stamp) / 1e9

    def extend(self, sample: Sample, step: Step) -> None:
        if sample.stamp != self.last.stamp:
            self.first_arrival = sample.arrival
        if step.longest > self.longest_step:
            self._learn_longest_step(sample, step)
        changes_every_time = not self.refresh and not any(self.ages) and all(step.deltas)
        if not changes_every_time:
            self._age_counts(step)
        if step.seconds:
            self._learn_period(step.seconds)
        self.last = sample
        self.step = step
        self.late = 0.0

    def _learn_longest_step(self, sample: Sample, step: Step) -> None:
        if step.seconds > self.gap:
            return
        # Steps to and from zero may be another publisher's, and must not become usual.
        to_zero = not any(sample.values)
        from_zero = self.has_moved and not any(self.last.values)
        if not (to_zero or from_zero):
            self.longest_step = step.longest

    def _age_counts(self, step: Step) -> None:
        ages = []
        for age, delta, old in zip(self.ages, step.deltas, self.last.values):
            if not delta:
                ages.append(age + step.seconds)
                continue
            ages.append(0.0)
            if old and self.period:
                self.refresh = min(self.refresh, age)
        self.ages = ages

    def _learn_period(self, seconds: float) -> None:
        """A running mean, in which a pause counts for three periods at most."""
        period = self.period or seconds
        if seconds > 3 * period:
            seconds = 3 * period
        self.period = period + (seconds - period) / 5
        self.gap = longest_pause(self.period)
