"""From samples to travel that can be believed.

Samples that continue one another form a track. Only the leading track's travel counts. A sample
that continues no track starts a rival, which takes the lead once the leader is gone, or stands
while the rival moves. Counters are totals, so a sample that is left out loses no travel.
"""

from typing import NamedTuple

from diff_odom.core.encoders import advice
from diff_odom.core.encoders.continuity import Continuity, VelocityContinuity
from diff_odom.core.encoders.joints import Sample
from diff_odom.core.encoders.rival import Rival
from diff_odom.core.encoders.track import Step, Track
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings

_RIVALS = 4
_STRANGERS = 3  # samples in a row that continue nothing: the scale is wrong, not the samples


class Travel(NamedTuple):
    time: int  # ns, by the encoders' clock
    left: float  # m
    right: float  # m
    seconds: float | None  # None if the stamps do not tell how long it took
    unseen: float = 0.0  # s whose travel is not known
    gap: bool = False  # the travel is known, but not the path


class Encoders:
    def __init__(self, settings: OdometrySettings, problems: Problems) -> None:
        self._problems = problems
        self._leader: Track | None = None
        self._rivals: list[Rival] = []
        self._strangers = 0
        self.configure(settings)

    def configure(self, settings: OdometrySettings) -> None:
        self._settings = settings
        self._rules = (Continuity if settings.position_feedback else VelocityContinuity)(settings)
        self._lefts = len(settings.left_wheel_names)
        left, right = settings.metres_per_unit
        self._scales = left / self._lefts, right / len(settings.right_wheel_names)

    @property
    def period(self) -> float:
        """The usual time between samples in s, or 0 while it is unknown."""
        return self._leader.period if self._leader else 0.0

    def judge(self, sample: Sample) -> Travel | None:
        """The travel that this sample shows, or None if it is not believed."""
        leader = self._leader
        if leader is None:
            self._leader = Track(sample)
            return Travel(sample.stamp, 0.0, 0.0, None)
        step = self._rules.step(leader, sample)
        if step is None and self._rules.is_late(leader, sample):
            leader.behind = max(leader.behind, (leader.last.stamp - sample.stamp) / 1e9)
            self._problems.drop("late", advice.late(leader, sample))
            return None
        if self._rivals and (claim := self._best_claim(leader, sample, step)):
            return self._hear_rival(leader, sample, *claim)
        if step is None:
            self._start_rival(leader, sample)
            return None
        return self._hear_leader(leader, sample, step)

    def sides(self, values: list[float]) -> tuple[float, float]:
        """Each side's mean of the joints' values, in metres forward."""
        left, right = self._scales
        return sum(values[: self._lefts]) * left, sum(values[self._lefts :]) * right

    def _hear_leader(self, leader: Track, sample: Sample, step: Step) -> Travel:
        time, seconds, deltas, rollover = step
        gap = seconds > leader.gap
        if gap:
            self._problems.report("gap", advice.gap(leader, seconds))
        if rollover:
            self._problems.report("rollover", advice.rollover(leader, sample, rollover))
        if sample.stamp == leader.last.stamp and (any(deltas) or time != sample.stamp):
            self._problems.report("repeated_stamp", advice.repeated_stamp(sample))
        if self._rivals:
            self._rivals = [rival for rival in self._rivals if rival.overhear(deltas, seconds)]
        unseen = seconds - leader.period if gap and not self._settings.position_feedback else 0.0
        timed = not (leader.behind or unseen)
        leader.extend(sample, step)
        self._strangers = 0
        left, right = self.sides(deltas)
        return Travel(time, left, right, seconds if timed else None, unseen, gap)

    def _best_claim(
        self, leader: Track, sample: Sample, leading: Step | None
    ) -> tuple[Rival, Step] | None:
        """The rival that predicted this sample better than the leader did, if any."""
        best, least = None, leader.miss(leading) if leading else float("inf")
        for rival in self._rivals:
            step = self._rules.step(rival.track, sample)
            if step is None or (leading and any(step.deltas) and not rival.may_move(leader)):
                continue
            if (miss := rival.track.miss(step)) < least:
                best, least = (rival, step), miss
        return best

    def _hear_rival(self, leader: Track, sample: Sample, rival: Rival, step: Step) -> Travel | None:
        turns = rival.turns
        rival.track.extend(sample, step)
        self._strangers = 0
        self._rivals.remove(rival)
        takes_over = rival.challenge(step, leader)
        if rival.turns > turns:
            self._problems.report("second_source", advice.second_source(leader, sample))
        if not takes_over:
            self._problems.dropped["second_source" if rival.turns else "jump"] += 1
            self._rivals.append(rival)
            return None
        self._leader = rival.track
        self._rivals.append(Rival(leader, deposed=True, bridged=not leader.blank))
        for other in self._rivals:
            other.bridged &= rival.bridged
            other.overhear(rival.ahead, 0.0)
        return Travel(step.time, *self.sides(rival.ahead), None, rival.unseen)

    def _start_rival(self, leader: Track, sample: Sample) -> None:
        rival = Rival(Track(sample, leader.gap), unseen=(sample.stamp - leader.last.stamp) / 1e9)
        if self._rules.keeps_time(leader, sample):
            self._problems.drop("jump", advice.jump(leader, sample, self._settings))
        else:
            self._problems.drop("clock_jump", advice.clock_jump(leader, sample))
            waited = (sample.arrival - leader.last.arrival) / 1e9
            rival.unseen = max(leader.period, waited)
            if (deltas := self._rules.bridge(leader, sample)) is not None:
                rival.bridge(deltas)
        if len(self._rivals) >= _RIVALS:
            self._rivals.remove(min(self._rivals, key=lambda other: other.track.samples > 1))
        self._rivals.append(rival)
        self._strangers += 1
        if self._strangers >= _STRANGERS:
            self._problems.report("too_fast", advice.too_fast(self._settings))
