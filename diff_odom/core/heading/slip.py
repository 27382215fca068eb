"""What slip, or being carried, means for the position. The heading just follows the gyro."""

from diff_odom.core.heading import advice
from diff_odom.core.heading.filter import Comparison
from diff_odom.core.heading.window import Window
from diff_odom.core.problems import Problems

_SLIDING_SPEED = 0.1  # m/s at which a robot whose wheels spin may move,
_CARRYING_SPEED = 0.45  # and one that turns while its wheels stand
_MIN_SLIP_ANGLE = 0.06  # rad, in one slip; less is a bump or the gears' play
_MAX_PAUSE = 1.0  # s of agreement within one slip


class Slip:
    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self.speed = 0.0  # m/s by which the wheels may be wrong at present
        self._angle = self._distance = 0.0  # rad and m in this slip
        self._pause = 0.0  # s since the wheels last slipped

    def add(self, window: Window, seen: Comparison, separation: float) -> float:
        """Returns the variance that this window adds to the position, in m^2."""
        self._pause += window.seconds
        if not seen.slipped:
            self.speed = 0.0
            if self._pause > _MAX_PAUSE:
                self._angle = self._distance = 0.0
            return 0.0
        seconds = self._pause if self._angle else window.seconds
        self._pause = 0.0
        self._angle += seen.slipped
        distance = seen.slipped * separation / 2
        if self._angle > _MIN_SLIP_ANGLE:
            rates = seen.turn / window.seconds, window.wheels / window.seconds
            self._problems.report("slip", advice.slip(*rates))
            unseen_speed = _SLIDING_SPEED if window.moving else _CARRYING_SPEED
            distance += abs(window.forward) + unseen_speed * seconds
        self.speed = distance / seconds
        # The errors of one slip add up in full, so the variance grows with the square of their sum.
        before = self._distance
        self._distance = self._distance + distance
        return self._distance**2 - before**2
