"""The ramps of both axes, and the time that they may use."""

from diff_odom.core.command.limiter import Twist, allowed_share
from diff_odom.core.command.ramp import Ramp
from diff_odom.core.settings.parameters import WheelSpeedSettings

_STANDING = 0.25  # s of wall time without a tick of the clock
_CRAWL = 0.01  # of the wall's pace; a slower clock stands too
_MAX_STEP_TIME = 0.1  # s; no hiccup or jump may release more than this, or two periods, at once


class TwistRamp:
    """Each axis on its own, or both together along the straight line to the target."""

    def __init__(self, settings: WheelSpeedSettings) -> None:
        self._settings = settings
        self._linear = Ramp(settings.linear)
        self._angular = Ramp(settings.angular)

    @property
    def twist(self) -> Twist:
        return self._linear.velocity, self._angular.velocity

    def configure(self, settings: WheelSpeedSettings) -> None:
        self._settings = settings
        self._linear.limits = settings.linear
        self._angular.limits = settings.angular
        self.scale(allowed_share(self.twist, settings))

    def scale(self, share: float) -> None:
        self._linear.scale(share)
        self._angular.scale(share)

    def go_on_from(self, sent: Twist) -> None:
        """What was sent to the motors is where the next step starts."""
        self._linear.velocity, self._angular.velocity = sent

    def advance(self, target: Twist, seconds: float) -> None:
        start = self.twist
        if start == target:
            self._linear.acceleration = self._angular.acceleration = 0.0
            return
        self._linear.advance(target[0], seconds)
        self._angular.advance(target[1], seconds)
        if self._settings.preserve_turning_radius:
            self._keep_together(start, target)
        if self.twist != target and allowed_share(self.twist, self._settings) < 1 - 1e-12:
            # The start and the target are within the limits, and so is the line between them.
            self._stop_moving_away(start, target)
            self._keep_together(start, target)

    def slow_down(self, target: Twist, seconds: float) -> None:
        """Advance only toward what lies between a standstill and the present twist."""
        linear, angular = (sorted((0.0, goal, now))[1] for goal, now in zip(target, self.twist))
        self.advance((linear, angular), seconds)

    def _stop_moving_away(self, start: Twist, target: Twist) -> None:
        """The jerk limit can carry an axis away from a new target. Here it yields."""
        for ramp, begin, goal in zip((self._linear, self._angular), start, target):
            if (ramp.velocity - begin) * (goal - begin) < 0:
                ramp.velocity = begin
                ramp.acceleration = 0.0

    def _keep_together(self, start: Twist, target: Twist) -> None:
        """Hold the faster axis back to the share of its way that the slower one has made."""
        ramps = self._linear, self._angular
        ways = target[0] - start[0], target[1] - start[1]
        if not all(ways):
            return
        shares = [(ramp.velocity - begin) / way for ramp, begin, way in zip(ramps, start, ways)]
        slow, fast = (0, 1) if shares[0] < shares[1] else (1, 0)
        if not 0 <= shares[slow] < shares[fast]:
            return
        ramps[fast].velocity = start[fast] + shares[slow] * ways[fast]
        matching = ramps[slow].acceleration * ways[fast] / ways[slow]
        # Being held back never leaves an axis with more acceleration than it would have had.
        ramps[fast].acceleration = min(ramps[fast].acceleration, matching, key=abs)


class RampClock:
    """The robot's clock may be simulated: coarse, pausing and jumping."""

    def __init__(self, wall: float, time: float) -> None:
        self._wall = self._ticked = wall
        self._time = time

    def elapsed(self, wall: float, time: float, period: float) -> tuple[float, float]:
        """The seconds since the last call, and further seconds that serve only to slow down."""
        longest = max(_MAX_STEP_TIME, 2 * period)
        step = time - self._time
        waited = wall - self._wall
        silence = wall - self._ticked
        self._wall = wall
        self._time = time
        if step > _CRAWL * waited:
            self._ticked = wall
            seconds = min(step, longest)
            return seconds, max(min(step, silence, _STANDING) - seconds, 0.0)
        return 0.0, min(waited, longest) if silence > _STANDING else 0.0
