"""From samples to travel. Only the active source's travel counts.

A sample that continues no source starts a candidate: a corrupt sample, a restarted board or a
second publisher. Counters are totals, so a sample that is left out loses no travel.
"""

from typing import NamedTuple

from diff_odom.core.encoders import advice
from diff_odom.core.encoders.continuity import Continuity
from diff_odom.core.encoders.sides import Sides
from diff_odom.core.encoders.source import Sample, Source, State, Step
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import Encoders

_OTHERS = 4  # sources that are kept beside the active one
_OVERDUE = 2.5  # periods of silence after which the active source counts as gone
_IDLE = 1.0  # s without motion after which it gives way to a source that moves
_FORGOTTEN = 3.0  # s after which a silent source is forgotten


class Travel(NamedTuple):
    time: int  # ns, by the encoders' clock
    left: float  # m
    right: float  # m
    seconds: float | None  # None if the stamps do not tell how long it took
    unseen: float = 0.0  # s whose travel is not known
    gap: bool = False  # the travel is known, but not the path


class SourceSelector:
    def __init__(self, settings: Encoders, problems: Problems) -> None:
        self._problems = problems
        self._active: Source | None = None
        self._others: list[Source] = []
        self._sides = Sides(settings, problems)
        self.configure(settings)

    def configure(self, settings: Encoders) -> None:
        self._settings = settings
        self._rules = Continuity(settings)
        self._sides.settings = settings

    @property
    def period(self) -> float:
        """The usual time between samples in s, or 0 while it is unknown."""
        return self._active.period if self._active else 0.0

    def travel(self, sample: Sample) -> Travel | None:
        """The travel that this sample shows, or None if it is left out."""
        active = self._active
        if active is None:
            self._active = Source(sample, State.ACTIVE)
            return Travel(sample.stamp, 0.0, 0.0, None)
        step = self._rules.step(active, sample)
        if step is None and self._rules.is_late(active, sample):
            active.late = max(active.late, (active.last.stamp - sample.stamp) / 1e9)
            self._problems.drop("late", advice.late(active, sample))
            return None
        if self._others and (match := self._better_match(active, sample, step)):
            return self._extend_other(active, sample, *match)
        if step is None:
            self._add_candidate(active, sample)
            return None
        return self._extend_active(active, sample, step)

    def _extend_active(self, active: Source, sample: Sample, step: Step) -> Travel:
        time, seconds, deltas, _, rollover = step
        if gap := seconds > active.gap:
            self._problems.report("gap", advice.gap(active, seconds))
        if rollover:
            self._problems.report(
                "rollover", advice.rollover(active, sample, rollover), encoder_wrap=rollover
            )
        if time != sample.stamp:
            self._problems.report("repeated_stamp", advice.stuck_clock(sample))
        if self._others:
            self._pass_over_others(deltas, seconds)
        unseen = seconds - active.period if gap and self._settings.loses_gaps else 0.0
        timed = not (active.late or unseen)
        active.extend(sample, step)
        left, right = self._sides.travel(deltas)
        return Travel(time, left, right, seconds if timed else None, unseen, gap)

    def _pass_over_others(self, counted: list[float], seconds: float) -> None:
        """This travel has been counted, so no other source may add it again."""
        for other in self._others:
            if other.same_counters:
                other.backlog = [own - delta for own, delta in zip(other.backlog, counted)]
            elif any(counted):
                other.backlog = [0.0] * len(counted)
            if other.state is State.CANDIDATE:
                other.state, other.unseen = State.OUTLIER, 0.0
            other.heard_alone, other.silent = 0.0, other.silent + seconds
        self._others = [other for other in self._others if other.silent < _FORGOTTEN]

    def _better_match(
        self, active: Source, sample: Sample, own: Step | None
    ) -> tuple[Source, Step] | None:
        """The source that predicted this sample better than the active one did, if any."""
        best, least = None, active.miss(own) if own else float("inf")
        for other in self._others:
            if not (step := self._rules.step(other, sample)):
                continue
            # Given time, anything is within reach of an old stray sample.
            is_counting = other.longest_step and other.state is not State.OUTLIER
            is_stray = not (other.state is State.CANDIDATE or is_counting)
            if is_stray and own and any(step.deltas):
                continue
            if (miss := other.miss(step)) < least:
                best, least = (other, step), miss
        return best

    def _extend_other(
        self, active: Source, sample: Sample, other: Source, step: Step
    ) -> Travel | None:
        moved, was_candidate = any(step.deltas), other.state is State.CANDIDATE
        other.extend(sample, step)
        other.backlog = [own + delta for own, delta in zip(other.backlog, step.deltas)]
        other.heard_alone = 0.0 if other.silent else other.heard_alone + step.seconds
        other.silent = 0.0
        if other.state is State.REPLACED and moved:
            other.state = State.CANDIDATE
        elif not was_candidate:
            other.state = State.CONCURRENT
            if other.same_counters and not moved:
                other.backlog, other.same_counters = step.deltas, False
            self._problems.report("second_source", advice.second_source(active, sample))

        active_is_gone = other.heard_alone > _OVERDUE * active.period
        if was_candidate:  # a corrupt value may come twice, but it does not count on
            takes_over = active_is_gone or all(step.deltas)
        else:
            active_stands = not active.longest_step or min(active.ages) > _IDLE
            takes_over = moved and (active_is_gone or active_stands)
        if takes_over:
            return self._change_over(active, other, step)
        self._problems.dropped["jump" if was_candidate else "second_source"] += 1
        return None

    def _change_over(self, old: Source, new: Source, step: Step) -> Travel:
        self._others[self._others.index(new)], self._active = old, new
        old.state, new.state = State.REPLACED, State.ACTIVE
        old.backlog, old.unseen = [0.0] * len(step.deltas), 0.0
        old.same_counters = True  # if it returns, what replaced it was a passing fault
        self._pass_over_others(new.backlog, 0.0)
        return Travel(step.time, *self._sides.travel(new.backlog), None, new.unseen)

    def _add_candidate(self, active: Source, sample: Sample) -> None:
        candidate = Source(sample, State.CANDIDATE, active.gap)
        if self._rules.keeps_time(active, sample):
            self._problems.drop("jump", advice.jump(active, sample, self._settings))
            candidate.unseen = (sample.stamp - active.last.stamp) / 1e9
        else:
            self._problems.drop("clock_jump", advice.clock_jump(active, sample))
            if (deltas := self._rules.across_clock_jump(active, sample)) is not None:
                candidate.backlog, candidate.same_counters = deltas, any(sample.values)
            else:
                candidate.unseen = max(active.period, (sample.arrival - active.last.arrival) / 1e9)
        if len(self._others) >= _OTHERS:
            self._others.remove(min(self._others, key=lambda other: other.period > 0))
        self._others.append(candidate)
        # When sample after sample continues nothing, the scale is wrong, not the samples.
        if sum(o.state is State.CANDIDATE and not o.period for o in self._others) >= _OTHERS - 1:
            self._problems.report("too_fast", advice.too_fast(self._settings))
