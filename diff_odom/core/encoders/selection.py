"""From samples to travel. Only the active source's travel counts.

A sample that continues no source starts a candidate: a corrupt sample, a restarted board or a
second publisher. Counters are totals, so a sample that is left out loses no travel.
"""

import math

from diff_odom.core.encoders import advice
from diff_odom.core.encoders.counters import Counters
from diff_odom.core.encoders.inactive_source import InactiveSource, State
from diff_odom.core.encoders.sides import Sides
from diff_odom.core.encoders.source import Source
from diff_odom.core.encoders.values import GAP, STUCK, Sample, Step, Travel, longest_pause
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import Encoders

_MAX_INACTIVE_SOURCES = 4  # sources that are kept beside the active one
_LEAP = 10  # gaps by which a clock may gain on the receiver's in one step,
_LONGEST_LEAP = 3600.0  # and s at most
_SHORT = GAP * 1e9  # ns
_LONGEST_BRIDGE = 60.0  # s of travel that may have been made across a jump of the clock


class SourceSelector:
    def __init__(self, settings: Encoders, problems: Problems) -> None:
        self._problems = problems
        self._active: Source | None = None
        self._inactive: list[InactiveSource] = []
        self.sides = Sides(settings, problems)
        self.configure(settings)

    def configure(self, settings: Encoders) -> None:
        self._settings = settings
        self._continuity = Continuity(settings)
        self.sides.settings = settings

    @property
    def period(self) -> float:
        """The usual time between samples in s, or 0 while it is unknown."""
        return self._active.period if self._active else 0.0

    def travel(self, sample: Sample) -> Travel | None:
        """The travel that this sample shows, or None if it is left out."""
        active = self._active
        if active is None:
            self._active = Source(sample)
            return Travel(sample.stamp, 0.0, 0.0, None)
        step = self._continuity.step(active, sample)
        if step is None and self._continuity.is_late(active, sample):
            self._drop_late(active, sample)
            return None
        if self._inactive and (match := self._better_match(active, sample, step)):
            return self._extend_inactive(active, sample, *match)
        if step is None:
            self._add_candidate(active, sample)
            return None
        return self._extend_active(active, sample, step)

    def _extend_active(self, active: Source, sample: Sample, step: Step) -> Travel:
        gap = step.seconds > active.gap
        self._report_if_odd(active, sample, step, gap)
        if self._inactive:
            self._pass_over_inactive(step.deltas, step.seconds)
        unseen = 0.0
        if gap and self._settings.loses_gaps:
            unseen = step.seconds - active.period
        seconds = None if active.late or unseen else step.seconds
        active.extend(sample, step)
        left, right = self.sides.travel(step.deltas)
        return Travel(step.time, left, right, seconds, unseen, gap)

    def _report_if_odd(self, active: Source, sample: Sample, step: Step, gap: bool) -> None:
        if gap:
            self._problems.report("gap", advice.gap(active, step.seconds))
        if span := step.rollover:
            self._problems.report(
                "rollover", advice.rollover(active, sample, span), encoder_wrap=span
            )
        if step.time != sample.stamp:
            self._problems.report("repeated_stamp", advice.stuck_clock(sample))

    def _drop_late(self, active: Source, sample: Sample) -> None:
        active.late = max(active.late, active.seconds_behind(sample))
        self._problems.drop("late", advice.late(active, sample))

    def _pass_over_inactive(self, counted: list[float], seconds: float) -> None:
        for other in self._inactive:
            other.pass_over(counted, seconds)
        self._inactive = [each for each in self._inactive if not each.is_forgotten]

    def _better_match(
        self, active: Source, sample: Sample, own: Step | None
    ) -> tuple[InactiveSource, Step] | None:
        """The inactive source that predicted this sample better than the active one, if any."""
        best = None
        least = active.miss(own) if own else math.inf
        for other in self._inactive:
            step = self._continuity.step(other.source, sample)
            if step is None:
                continue
            if own and other.is_stray and any(step.deltas):
                continue  # given time, anything is within reach of an old stray sample
            if (miss := other.source.miss(step)) < least:
                best, least = (other, step), miss
        return best

    def _extend_inactive(
        self, active: Source, sample: Sample, other: InactiveSource, step: Step
    ) -> Travel | None:
        kind = "jump" if other.state is State.CANDIDATE else "second_source"
        takes_over = other.extend(sample, step, active)
        if other.state is State.CONCURRENT:
            self._problems.report("second_source", advice.second_source(active, sample))
        if takes_over:
            return self._change_over(active, other, step)
        self._problems.dropped[kind] += 1
        return None

    def _change_over(self, active: Source, successor: InactiveSource, step: Step) -> Travel:
        replaced = InactiveSource(active, State.REPLACED)
        replaced.same_counters = True  # if it returns, what replaced it was a passing fault
        self._inactive[self._inactive.index(successor)] = replaced
        self._active = successor.source
        self._pass_over_inactive(successor.pending, 0.0)
        left, right = self.sides.travel(successor.pending)
        return Travel(step.time, left, right, None, successor.unseen)

    def _add_candidate(self, active: Source, sample: Sample) -> None:
        if len(self._inactive) >= _MAX_INACTIVE_SOURCES:
            # The oldest goes, of single samples if there are any.
            self._inactive.remove(min(self._inactive, key=lambda each: each.source.period > 0))
        self._inactive.append(self._candidate(active, sample))
        # When sample after sample continues nothing, the scale is wrong, not the samples.
        if sum(each.is_a_lone_sample for each in self._inactive) >= _MAX_INACTIVE_SOURCES - 1:
            self._problems.report("too_fast", advice.too_fast(self._settings))

    def _candidate(self, active: Source, sample: Sample) -> InactiveSource:
        """The counters have jumped, or the clock, or both."""
        candidate = InactiveSource(Source(sample, active.gap), State.CANDIDATE)
        if keeps_time(active, sample):
            self._problems.drop("jump", advice.jump(active, sample, self._settings))
            candidate.unseen = (sample.stamp - active.last.stamp) / 1e9
            return candidate
        self._problems.drop("clock_jump", advice.clock_jump(active, sample))
        deltas = self._continuity.across_clock_jump(active, sample)
        if deltas is None:
            candidate.unseen = max(active.period, (sample.arrival - active.last.arrival) / 1e9)
        else:
            candidate.pending = deltas
            candidate.same_counters = any(sample.values)
        return candidate


class Continuity:
    """A sample continues a source if its counters do, and its clock neither runs backward nor
    leaps ahead of the receiver's. Nothing here changes a source."""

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
