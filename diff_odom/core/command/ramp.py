"""One axis's velocity, led to its target within limits on acceleration and jerk."""

import math

from diff_odom.core.settings.parameters import AxisLimits

_ROUNDING = 1e-12  # m/s or rad/s; a remainder that the formulas cannot resolve


class Ramp:
    def __init__(self, limits: AxisLimits) -> None:
        self.velocity = 0.0
        self._acceleration = 0.0
        self.configure(limits)

    def configure(self, limits: AxisLimits) -> None:
        self._speed_up = limits.max_acceleration or math.inf
        self._slow_down = limits.max_deceleration or self._speed_up
        self._jerk = limits.max_jerk or math.inf
        self.limited = min(self._speed_up, self._slow_down, self._jerk) < math.inf

    @property
    def committed(self) -> float:
        """The largest speed that it will have, whatever its target is from now on."""
        coast = self._acceleration * abs(self._acceleration) / (2 * self._jerk)
        return max(abs(self.velocity), abs(self.velocity + coast))

    def scale(self, share: float) -> None:
        self.velocity, self._acceleration = self.velocity * share + 0.0, self._acceleration * share

    def advance_with(self, other: "Ramp", targets: tuple[float, float], seconds: float) -> None:
        """Advance both by the same share of their way, which is the slower one's."""
        moves = []
        for ramp, target in zip((self, other), targets):
            start = ramp.velocity
            ramp.advance(target, seconds)
            if way := target - start:
                moves.append(((ramp.velocity - start) / way, way, start, ramp))
        if len(moves) == 2:
            (share, lead_way, _, lead), (_, way, start, ramp) = sorted(moves, key=lambda m: m[0])
            if 0 <= share < 1:  # or the jerk limit still carries the slower one the other way
                ramp.velocity = start + share * way
                ramp._acceleration = (
                    lead._acceleration * way / lead_way if ramp._jerk < math.inf else 0.0
                ) or min(ramp._acceleration, share * way / (seconds or 1.0), key=abs)

    def advance(self, target: float, seconds: float) -> None:
        # Mirrored, so that the target is always above.
        sign = 1.0 if target >= self.velocity else -1.0
        velocity, goal = sign * self.velocity, sign * target
        if self._jerk == math.inf:
            velocity, acceleration = self._linear(velocity, goal, seconds), 0.0
        else:
            velocity, acceleration = self._smooth(
                velocity, sign * self._acceleration, goal, seconds
            )
        self.velocity, self._acceleration = sign * velocity + 0.0, sign * acceleration

    def _linear(self, velocity: float, goal: float, seconds: float) -> float:
        for stop, rate in ((min(goal, 0.0), self._slow_down), (goal, self._speed_up)):
            if velocity < stop:
                needed = (stop - velocity) / rate
                if needed > seconds:
                    return min(velocity + rate * seconds, stop)
                velocity, seconds = stop, seconds - needed
        return goal

    def _smooth(
        self, velocity: float, acceleration: float, goal: float, seconds: float
    ) -> tuple[float, float]:
        to_go = goal - velocity
        if not to_go:
            return goal, 0.0
        # A target that moved too close to ease into: the jerk limit yields, so as not to overshoot.
        acceleration = min(acceleration, math.sqrt(2 * self._jerk * to_go))
        if to_go <= acceleration * seconds / 2 + _ROUNDING:
            return goal, 0.0

        limit = self._slow_down if velocity < 0 else self._speed_up
        if acceleration < 0:  # still moving away, perhaps through zero
            limit = min(self._slow_down, self._speed_up)
        elif velocity < 0 < goal:  # be within the other limit by the time it passes zero
            limit = min(limit, self._easing(acceleration, -velocity, self._speed_up, seconds))
        next_acceleration = min(
            acceleration + self._jerk * seconds,
            limit,
            self._easing(acceleration, to_go, 0.0, seconds),
        )
        velocity += (acceleration + next_acceleration) / 2 * seconds
        return (velocity, next_acceleration) if velocity < goal else (goal, 0.0)

    def _easing(self, acceleration: float, to_go: float, final: float, seconds: float) -> float:
        """The most that it may be after this tick, to ease to `final` within `to_go`."""
        half_tick = self._jerk * seconds / 2
        room = half_tick**2 + final**2 + 2 * self._jerk * (to_go - acceleration * seconds / 2)
        return max(final, math.sqrt(max(room, 0.0)) - half_tick)
