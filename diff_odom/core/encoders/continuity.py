"""Does a sample continue a source? It does if its clock and its counters both do.

The clock continues if it neither runs backward nor leaps ahead of the receiver's. `counters` has
the rule for the counts. Nothing here changes a source.
"""

from diff_odom.core.encoders.counters import Counters
from diff_odom.core.encoders.source import Source
from diff_odom.core.encoders.values import GAP, STUCK, Sample, Step, longest_pause
from diff_odom.core.settings.parameters import Encoders

_LEAP = 10  # gaps by which a clock may gain on the receiver's in one step,
_LONGEST_LEAP = 3600.0  # and s at most
_SHORT = GAP * 1e9  # ns
_LONGEST_BRIDGE = 60.0  # s of travel that may have been made across a jump of the clock


class Continuity:
    def __init__(self, settings: Encoders) -> None:
        self._counters = Counters(settings)

    def step(self, source: Source, sample: Sample) -> Step | None:
        """How the sample continues the source, or None if it does not."""
        ahead = sample.stamp - source.last.stamp
        if not ahead:
            return self._step_at_the_same_stamp(source, sample)
        if not (0 < ahead < _SHORT or keeps_time(source, sample)):
            return None
        seconds = (sample.stamp - source.step.time) / 1e9
        if seconds < 0:  # the source was timed by arrival while its clock was stuck
            seconds = 0.0
        return self._counters.step(source, sample, sample.stamp, seconds, seconds + source.late)

    def is_late(self, source: Source, sample: Sample) -> bool:
        """Whether the sample belongs a little earlier in the source."""
        behind = source.seconds_behind(sample)
        if not 0 < behind <= longest_pause(source.period):
            return False
        step = self._counters.step(source, sample, sample.stamp, behind, behind)
        if step is None:
            return False
        return not (source.reads_only_zeros and any(step.deltas))

    def across_clock_jump(self, source: Source, sample: Sample) -> list[float] | None:
        """The travel across a jump of the clock, if the counters went on through it."""
        by_stamps = -source.seconds_behind(sample)
        by_arrivals = (sample.arrival - source.last.arrival) / 1e9
        seconds = min(max(source.period, by_arrivals, by_stamps), _LONGEST_BRIDGE)
        step = self._counters.step(source, sample, sample.stamp, seconds, seconds)
        expected = max(map(abs, source.expected(seconds)))
        if step and step.longest <= 2 * expected + self._counters.usual(source, 0.0, seconds):
            return step.deltas
        return None

    def _step_at_the_same_stamp(self, source: Source, sample: Sample) -> Step | None:
        time = sample.stamp
        stuck_for = sample.arrival - source.first_arrival
        if stuck_for > STUCK:
            time += stuck_for
        time = max(time, source.step.time)
        seconds = (time - source.step.time) / 1e9
        waited = (sample.arrival - source.last.arrival) / 1e9
        return self._counters.step(source, sample, time, seconds, waited)


def keeps_time(source: Source, sample: Sample) -> bool:
    """Whether the sample's stamp is of the source's clock."""
    seconds = -source.seconds_behind(sample)
    if seconds < GAP:
        return seconds >= 0
    waited = max(0, sample.arrival - source.first_arrival) / 1e9
    return seconds - waited < min(_LEAP * source.gap, _LONGEST_LEAP)
