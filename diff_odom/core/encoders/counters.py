"""Could wheels have made this step of the counters?

They have had the time since the count last changed, for a board may refresh its counters less often
than the driver publishes them. Only a step far longer than the source's usual ones is examined for
a rollover or a restart. Lengths are in the encoders' unit.
"""

import math
import operator

from diff_odom.core.encoders.source import Source
from diff_odom.core.encoders.values import GAP, JITTER, Sample, Step
from diff_odom.core.settings.parameters import Encoders

_COARSE_TICK = 0.015  # m; the tick of a slotted disc on a toy wheel
_GRIP = 20.0  # m/s^2; no wheel accelerates a robot faster
_SPEED_CHANGE = 1.5  # m/s that a robot may gain between two counts
_USUAL_BITS = (8, 10, 12, 14, 16, 24, 32)


def usual_spans(settings: Encoders) -> list[float]:
    """At which counters roll over: a turn of the wheel, two turns, or a number of bits."""
    spans = [2.0**bits for bits in _USUAL_BITS]
    if not settings.wheel_radius:
        return spans
    turn = math.tau / settings.radians_per_unit
    return [turn, 2 * turn, *spans]


class Counters:
    def __init__(self, settings: Encoders) -> None:
        self._metres = max(map(abs, settings.metres_per_unit))
        self._top_speed = self._tick = math.inf
        if settings.max_plausible_speed:
            self._top_speed = settings.max_plausible_speed / self._metres
            self._tick = _COARSE_TICK / self._metres
        self._reports_totals = settings.reports_totals
        self._wrap = settings.encoder_wrap if settings.reports_totals else 0.0
        self._usual_spans = usual_spans(settings)
        if self._wrap:
            self._usual_spans = [span for span in self._usual_spans if span < self._wrap / 2]

    def step(
        self, source: Source, sample: Sample, time: int, seconds: float, reach: float
    ) -> Step | None:
        """The step to this sample, or None if wheels could not have made it in `reach` seconds."""
        deltas = list(map(operator.sub, sample.values, source.last.values))
        if self._wrap:
            deltas = [math.remainder(delta, self._wrap) for delta in deltas]
        longest = max(map(abs, deltas))
        step = Step(time, seconds, deltas, longest)
        is_usual = longest <= source.longest_step + self._tick
        if is_usual and longest <= self._at_top_speed(source, reach):  # nearly every sample
            return step
        return self._examine(source, sample, step, reach)

    def usual(self, source: Source, age: float, seconds: float) -> float:
        """The longest step that is no surprise, of a count that had repeated for `age` seconds."""
        gained = min(_GRIP * seconds, _SPEED_CHANGE) * seconds
        stale = min(age, source.refresh) / 2
        return 2 * source.longest_step + self._tick + (gained + stale) / self._metres

    def _examine(self, source: Source, sample: Sample, step: Step, reach: float) -> Step | None:
        """An unusually long step is a rollover, a restart, a corrupt value, or faster motion."""
        is_gap = step.seconds > source.gap
        seconds = source.period if is_gap else step.seconds
        deltas, rollover = [], 0.0
        for joint, expected in enumerate(source.expected(step.seconds)):
            old = source.last.values[joint]
            new = sample.values[joint]
            delta, age = step.deltas[joint], source.ages[joint]
            usual = self.usual(source, age, seconds)
            if abs(delta) > usual and self._reports_totals:
                span = self._rolled_over(source, old, new, expected, usual)
                # The speed in a gap is unknown, so it cannot tell a rollover from a restart.
                if (is_gap or not span) and _restarted(source, sample, new, delta, expected):
                    return None
                if span:
                    delta, rollover = math.remainder(new - old, span), span
            if abs(delta) > self._farthest(source, min(age, GAP), reach):
                return None
            deltas.append(delta)
        return Step(step.time, step.seconds, deltas, max(map(abs, deltas)), rollover)

    def _at_top_speed(self, source: Source, reach: float) -> float:
        """A sample that comes early may still hold a whole period's travel."""
        return self._top_speed * (max(reach, source.period) + JITTER)

    def _farthest(self, source: Source, stale: float, reach: float) -> float:
        """The longest step of a count that had repeated for `stale` seconds.

        The speed limit bounds it, and so does what a robot can gain on its usual speed.
        """
        if_fresh = self._at_top_speed(source, reach)
        catching_up = 2 * source.longest_step + _SPEED_CHANGE / self._metres * (stale + JITTER)
        by_speed = max(if_fresh, min(if_fresh + self._top_speed * stale, catching_up))
        if not source.period:
            return by_speed
        seconds = stale + reach + JITTER
        usual = 2 * source.longest_step * max(seconds / source.period, 1.0) + self._tick
        gained = (_SPEED_CHANGE + _GRIP * seconds) * seconds / self._metres
        return min(by_speed, usual + gained)

    def _rolled_over(
        self, source: Source, old: float, new: float, expected: float, usual: float
    ) -> float:
        """The usual span from one end of which the counter went to the other, or else 0."""
        if source.reads_only_zeros:
            return 0.0
        for span in self._usual_spans:
            miss = abs(math.remainder(new - old, span) - expected)
            if _are_at_both_ends(old, new, span) and miss < min(span / 10, abs(expected) + usual):
                # A restart gives exactly zero too, so a rollover must arrive there on time.
                is_on_time = miss <= abs(expected) / 2 + self._tick / 10
                return span if new or is_on_time else 0.0
        return 0.0


def _are_at_both_ends(old: float, new: float, span: float) -> bool:
    low, high = sorted((old, new))
    edge = span * (1 + 1e-6)  # a float32 pi is a little more than pi
    unsigned = low >= 0 and high <= edge
    signed = low >= -edge / 2 and high <= edge / 2
    return (unsigned or signed) and high - low > span / 2


def _restarted(source: Source, sample: Sample, new: float, delta: float, expected: float) -> bool:
    """Whether a counter is back at zero, and the motion does not explain that."""
    if abs(delta - expected) <= abs(delta) / 10:
        return False
    if not new:
        return True
    # A board that restarts on the move has counted a little by its first report.
    return all(abs(now) < abs(old) / 20 for now, old in zip(sample.values, source.last.values))
