"""Does a sample continue a track? It does if its clock and its counters both do.

The clock continues if it neither runs backward nor leaps ahead of the receiver's.
The counters continue if, once unwrapped, they moved no faster than wheels can, and did not drop
to zero out of the blue.
"""

import math

from diff_odom.core.encoders.joints import Sample
from diff_odom.core.encoders.track import GAP, Step, Track
from diff_odom.core.settings.parameters import OdometrySettings

JITTER = 0.05  # s by which a stamp may be off
_LEAP = 10  # gaps by which a clock may gain on the receiver's in one step,
_LONGEST_LEAP = 3600.0  # and s at most
_STUCK = 2  # repeats of a stamp after which the receiver's clock takes over
_COARSE_TICK = 0.015  # m; the tick of a slotted disc on a toy wheel
_BRISK = 5.0  # m/s^2; a step that needs more is looked at closely
_VIOLENT = 20.0  # m/s^2; more than a wheel's grip allows
_ABOUT_TURN = 3.0  # m/s; no change of speed beyond this ends exactly at zero by chance


class Continuity:
    """The rules for encoders that report positions."""

    def __init__(self, settings: OdometrySettings) -> None:
        self._metres = max(map(abs, settings.metres_per_unit))
        self._top_speed = (settings.max_plausible_speed or math.inf) / self._metres
        self._guarded = bool(settings.max_plausible_speed)
        self._wrap = settings.encoder_wrap
        turn = settings.ticks_per_revolution or math.tau
        self._usual_spans = [turn, 2 * turn, *(2.0**bits for bits in (8, 10, 12, 14, 16, 24, 32))]

    def step(self, track: Track, sample: Sample) -> Step | None:
        """How the sample continues the track, or None if it does not."""
        if sample.stamp == track.last.stamp:
            stuck = track.repeats >= _STUCK
            since = sample.arrival - track.first_arrival if stuck else 0
            time = max(sample.stamp + since, track.time)
            reach = max(track.period, (sample.arrival - track.last.arrival) / 1e9)
            return self._count(track, sample, time, (time - track.time) / 1e9, reach)
        if not self.keeps_time(track, sample):
            return None
        seconds = (sample.stamp - track.time) / 1e9 if sample.stamp > track.time else 0.0
        return self._count(track, sample, sample.stamp, seconds, seconds + track.behind)

    @staticmethod
    def keeps_time(track: Track, sample: Sample) -> bool:
        seconds = (sample.stamp - track.last.stamp) / 1e9
        if seconds < GAP:
            return seconds >= 0
        waited = max(0, sample.arrival - track.first_arrival) / 1e9
        return seconds - waited < min(_LEAP * track.gap, _LONGEST_LEAP)

    def is_late(self, track: Track, sample: Sample) -> bool:
        """Whether the sample belongs a little earlier in the track."""
        behind = (track.last.stamp - sample.stamp) / 1e9
        if not 0 < behind <= max(GAP, 5 * track.period):
            return False
        step = self._count(track, sample, sample.stamp, behind, behind)
        return step is not None and not (track.blank and any(step.deltas))

    def bridge(self, track: Track, sample: Sample) -> list[float] | None:
        """The travel across a jump of the clock, if the counters went on through it."""
        ahead = (sample.stamp - track.last.stamp) / 1e9
        seconds = max(track.period, (sample.arrival - track.last.arrival) / 1e9, ahead)
        seconds = min(seconds, 60.0)
        step = self._count(track, sample, sample.stamp, seconds, seconds)
        if step is None:
            return None
        usual = 4 * max(map(abs, track.speeds)) * seconds + self._slack(_BRISK, seconds)
        return step.deltas if not track.period or max(map(abs, step.deltas)) <= usual else None

    def _count(
        self, track: Track, sample: Sample, time: int, seconds: float, reach: float
    ) -> Step | None:
        """The step of the counters, if wheels could have made it in `reach` seconds."""
        farthest = self._top_speed * (reach + JITTER)
        brisk = self._slack(_BRISK, seconds) if seconds <= track.gap else 0.0
        deltas, rollover = [], 0.0
        for old, new, speed in zip(track.last.values, sample.values, track.speeds):
            delta = math.remainder(new - old, self._wrap) if self._wrap else new - old
            expected = speed * seconds
            if abs(delta - expected) > brisk and self._guarded:
                if span := self._rolled_over(track, old, new, expected):
                    delta, rollover = math.remainder(delta, span), span
                elif self._restarted(track, sample, new, delta, expected, seconds):
                    return None
            if abs(delta) > farthest:
                return None
            deltas.append(delta)
        return Step(time, seconds, deltas, rollover)

    def _rolled_over(self, track: Track, old: float, new: float, expected: float) -> float:
        """The usual span, if any, from one end of which the counter went to the other."""
        if self._wrap or track.blank:
            return 0.0
        low, high = sorted((old, new))
        for span in self._usual_spans:
            edge = span * (1 + 1e-6)  # a float32 pi is a little more than pi
            inside = (low >= 0 and high <= edge) or (low >= -edge / 2 and high <= edge / 2)
            delta = math.remainder(new - old, span)
            near = min(span / 10, abs(expected) + self._slack(_BRISK, track.period or 0.1))
            if inside and high - low > span / 2 and abs(delta - expected) < near:
                # A counter that drops to exactly zero must arrive there on time.
                on_time = abs(delta - expected) <= abs(expected) / 2 + self._slack(0.0, 0.0) / 10
                return span if new or on_time else 0.0
        return 0.0

    def _restarted(
        self, track: Track, sample: Sample, new: float, delta: float, expected: float, took: float
    ) -> bool:
        """Whether a counter is back at zero, and the motion does not explain that."""
        if not delta:
            return False
        # A board that restarts on the move has counted a little by its first report.
        all_near_zero = not self._wrap and all(
            abs(value) < abs(old) / 20 for value, old in zip(sample.values, track.last.values)
        )
        if new and not all_near_zero:
            return False
        if took > track.gap:
            return abs(delta - expected) > abs(delta) / 10
        acceleration = min(_VIOLENT, _ABOUT_TURN / took) if took else 0.0
        return abs(delta - expected) > self._slack(acceleration, took)

    def _slack(self, acceleration: float, seconds: float) -> float:
        """How far a step may be from the expected one, in the encoders' unit."""
        return (_COARSE_TICK + acceleration * seconds * seconds) / self._metres


class VelocityContinuity(Continuity):
    """The rules for encoders that report velocities, each taken to hold since the sample before."""

    def _count(
        self, track: Track, sample: Sample, time: int, seconds: float, reach: float
    ) -> Step | None:
        if max(map(abs, sample.values)) > self._top_speed:
            return None
        known = seconds if seconds <= track.gap else track.period
        return Step(time, seconds, [value * known for value in sample.values])
