"""One axis's velocity, led to its target within limits on acceleration and jerk."""

import math

from diff_odom.core.settings.parameters import AxisLimits

_ROUNDING = 1e-12  # m/s or rad/s; a remainder that the formulas cannot resolve


class Ramp:
    def __init__(self, limits: AxisLimits) -> None:
        self.limits = limits
        self.velocity = 0.0
        self.acceleration = 0.0

    def scale(self, share: float) -> None:
        self.velocity = self.velocity * share + 0.0
        self.acceleration *= share

    def advance(self, target: float, seconds: float) -> None:
        """The jerk limit proposes a velocity, and the acceleration limits have the last word."""
        start, proposed = self.velocity, target
        if self.limits.jerk < math.inf:
            proposed, self.acceleration = self._eased(target, seconds)
        self.velocity = self._reachable(proposed, seconds) + 0.0
        if self.velocity == target:
            self.acceleration = 0.0
        elif seconds and abs(self.velocity - proposed) > _ROUNDING:
            self.acceleration = (self.velocity - start) / seconds

    def _reachable(self, goal: float, seconds: float) -> float:
        """The velocity nearest to the goal: it first slows down, and then speeds up."""
        sign = 1.0 if goal >= self.velocity else -1.0  # mirrored, so that the goal is above
        velocity, goal = sign * self.velocity, sign * goal
        legs = (min(goal, 0.0), self.limits.slowing(-sign)), (goal, self.limits.speeding(sign))
        for end, rate in legs:
            if velocity < end:
                needed = (end - velocity) / rate
                if needed > seconds:
                    return sign * min(velocity + rate * seconds, end)
                velocity, seconds = end, seconds - needed
        return sign * goal

    def _eased(self, target: float, seconds: float) -> tuple[float, float]:
        """The next velocity and acceleration within the jerk limit."""
        sign = 1.0 if target >= self.velocity else -1.0
        velocity = sign * self.velocity
        goal = sign * target
        jerk = self.limits.jerk
        to_go = goal - velocity
        # A target that moved too close to ease into: the jerk limit yields, so as not to overshoot.
        acceleration = min(sign * self.acceleration, math.sqrt(2 * jerk * to_go))
        if not to_go or to_go <= acceleration * seconds / 2 + _ROUNDING:
            return target, 0.0

        slowing = self.limits.slowing(-sign)
        speeding = self.limits.speeding(sign)
        limit = slowing if velocity < 0 else speeding
        if acceleration < 0:  # still moving away, perhaps through zero
            limit = min(slowing, speeding)
        elif velocity < 0 < goal:  # be within the other limit by the time it passes zero
            limit = min(limit, self._easing(acceleration, -velocity, speeding, seconds))
        next_acceleration = min(
            acceleration + jerk * seconds, limit, self._easing(acceleration, to_go, 0.0, seconds)
        )
        velocity += (acceleration + next_acceleration) / 2 * seconds
        if velocity >= goal:
            return target, 0.0
        return sign * velocity, sign * next_acceleration

    def _easing(self, acceleration: float, to_go: float, final: float, seconds: float) -> float:
        """The most that it may be after this tick, to ease to `final` within `to_go`."""
        jerk = self.limits.jerk
        half_tick = jerk * seconds / 2
        room = half_tick**2 + final**2 + 2 * jerk * (to_go - acceleration * seconds / 2)
        return max(final, math.sqrt(max(room, 0.0)) - half_tick)
