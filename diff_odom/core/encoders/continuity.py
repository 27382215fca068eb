"""Does a sample continue a source? It does if its clock and its counters both do.

The clock continues if it neither runs backward nor leaps ahead of the receiver's. The counters
continue if wheels could have made the step since the count last changed: a board may refresh its
counters less often than the driver publishes them. Only a step far longer than the source's usual
ones is examined for a rollover or a restart.
"""

import math
import operator

from diff_odom.core.encoders.source import GAP, Sample, Source, Step
from diff_odom.core.settings.parameters import Encoders

JITTER = 0.05  # s by which a stamp may be off
_LEAP = 10  # gaps by which a clock may gain on the receiver's in one step,
_LONGEST_LEAP = 3600.0  # and s at most
_SHORT = GAP * 1e9  # ns
_STUCK = 0.25e9  # ns of one stamp, after which the receiver's clock takes over
_COARSE_TICK = 0.015  # m; the tick of a slotted disc on a toy wheel
_GRIP = 20.0  # m/s^2; no wheel accelerates a robot faster
_SPEED_CHANGE = 1.5  # m/s that a robot may gain between two counts


class Continuity:
    def __init__(self, settings: Encoders) -> None:
        self._metres = max(map(abs, settings.metres_per_unit))
        self._top_speed = (settings.max_plausible_speed or math.inf) / self._metres
        self._tick = _COARSE_TICK / self._metres if settings.max_plausible_speed else math.inf
        self._wrap = settings.encoder_wrap if settings.reports_totals else 0.0
        self._reports_totals = settings.reports_totals
        turn = math.tau / settings.radians_per_unit
        spans = [turn, 2 * turn, *(2.0**bits for bits in (8, 10, 12, 14, 16, 24, 32))]
        self._usual_spans = [span for span in spans if not self._wrap or span < self._wrap / 2]

    def step(self, source: Source, sample: Sample) -> Step | None:
        """How the sample continues the source, or None if it does not."""
        time, last = sample.stamp, source.step.time
        if time == source.last.stamp:
            since = sample.arrival - source.first_arrival
            time = max(time + since if since > _STUCK else time, last)
            reach = (sample.arrival - source.last.arrival) / 1e9
            return self._count(source, sample, time, (time - last) / 1e9, reach)
        if not (0 < time - source.last.stamp < _SHORT or self.keeps_time(source, sample)):
            return None
        seconds = (time - last) / 1e9 if time > last else 0.0
        return self._count(source, sample, time, seconds, seconds + source.late)

    @staticmethod
    def keeps_time(source: Source, sample: Sample) -> bool:
        seconds = (sample.stamp - source.last.stamp) / 1e9
        if seconds < GAP:
            return seconds >= 0
        waited = max(0, sample.arrival - source.first_arrival) / 1e9
        return seconds - waited < min(_LEAP * source.gap, _LONGEST_LEAP)

    def is_late(self, source: Source, sample: Sample) -> bool:
        """Whether the sample belongs a little earlier in the source."""
        behind = (source.last.stamp - sample.stamp) / 1e9
        if not 0 < behind <= max(GAP, 5 * source.period):
            return False
        step = self._count(source, sample, sample.stamp, behind, behind)
        return step is not None and not (source.reads_only_zeros and any(step.deltas))

    def across_clock_jump(self, source: Source, sample: Sample) -> list[float] | None:
        """The travel across a jump of the clock, if the counters went on through it."""
        ahead = (sample.stamp - source.last.stamp) / 1e9
        seconds = min(max(source.period, (sample.arrival - source.last.arrival) / 1e9, ahead), 60.0)
        step = self._count(source, sample, sample.stamp, seconds, seconds)
        usual = 2 * max(map(abs, source.expected(seconds))) + self._usual(source, 0.0, seconds)
        return step.deltas if step and step.longest <= usual else None

    def _count(
        self, source: Source, sample: Sample, time: int, seconds: float, reach: float
    ) -> Step | None:
        """The step of the counters, if wheels could have made it in `reach` seconds."""
        farthest = self._top_speed * ((reach if reach > source.period else source.period) + JITTER)
        deltas = list(map(operator.sub, sample.values, source.last.values))
        if self._wrap:
            deltas = [math.remainder(delta, self._wrap) for delta in deltas]
        longest = max(map(abs, deltas))
        if (
            longest <= farthest and longest <= source.longest_step + self._tick
        ):  # nearly every sample
            return Step(time, seconds, deltas, longest)
        return self._examine(source, sample, Step(time, seconds, deltas, longest), reach, farthest)

    def _examine(
        self, source: Source, sample: Sample, step: Step, reach: float, farthest: float
    ) -> Step | None:
        """An unusually long step is a rollover, a restart, a corrupt value, or faster motion."""
        time, seconds, deltas, _, rollover = step
        expected = source.expected(seconds)
        for joint, (old, new, age) in enumerate(
            zip(source.last.values, sample.values, source.ages)
        ):
            usual = self._usual(source, age, seconds if seconds <= source.gap else source.period)
            if abs(deltas[joint]) > usual and self._reports_totals:
                if span := self._rolled_over(source, old, new, expected[joint], usual):
                    deltas[joint], rollover = math.remainder(new - old, span), span
                elif self._restarted(source, sample, new, deltas[joint], expected[joint]):
                    return None
            if abs(deltas[joint]) > self._farthest(source, min(age, GAP), reach, farthest):
                return None
        return Step(time, seconds, deltas, max(map(abs, deltas)), rollover)

    def _farthest(self, source: Source, stale: float, reach: float, farthest: float) -> float:
        """The longest step of a count that had repeated for `stale` seconds.

        The speed limit bounds it, and so does what a robot can gain on its usual speed.
        """
        catching_up = 2 * source.longest_step + _SPEED_CHANGE / self._metres * (stale + JITTER)
        by_speed = max(farthest, min(farthest + self._top_speed * stale, catching_up))
        if not source.period:
            return by_speed
        seconds = stale + reach + JITTER
        usual = 2 * source.longest_step * max(seconds / source.period, 1.0) + self._tick
        return min(by_speed, usual + (_SPEED_CHANGE + _GRIP * seconds) * seconds / self._metres)

    def _usual(self, source: Source, age: float, seconds: float) -> float:
        """The longest step that is no surprise, of a count that had repeated for `age` seconds."""
        gained = min(_GRIP * seconds, _SPEED_CHANGE) * seconds
        return (
            2 * source.longest_step
            + self._tick
            + (gained + min(age, source.refresh) / 2) / self._metres
        )

    def _rolled_over(
        self, source: Source, old: float, new: float, expected: float, usual: float
    ) -> float:
        """The usual span, if any, from one end of which the counter went to the other."""
        if source.reads_only_zeros:
            return 0.0
        low, high = sorted((old, new))
        for span in self._usual_spans:
            edge = span * (1 + 1e-6)  # a float32 pi is a little more than pi
            inside = (low >= 0 and high <= edge) or (low >= -edge / 2 and high <= edge / 2)
            miss = abs(math.remainder(new - old, span) - expected)
            if inside and high - low > span / 2 and miss < min(span / 10, abs(expected) + usual):
                # A counter that drops to exactly zero must arrive there on time.
                return span if new or miss <= abs(expected) / 2 + self._tick / 10 else 0.0
        return 0.0

    def _restarted(
        self, source: Source, sample: Sample, new: float, delta: float, expected: float
    ) -> bool:
        """Whether a counter is back at zero, and the motion does not explain that."""
        # A board that restarts on the move has counted a little by its first report.
        all_near_zero = all(
            abs(value) < abs(old) / 20 for value, old in zip(sample.values, source.last.values)
        )
        return (all_near_zero or not new) and abs(delta - expected) > abs(delta) / 10
