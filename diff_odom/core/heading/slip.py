"""What slip, or being carried, means for the position. The heading just follows the gyro."""

from diff_odom.core.heading import advice
from diff_odom.core.heading.window import Window
from diff_odom.core.problems import Problems

_CARRIED = 0.1  # m/s at which a robot whose wheels tell nothing may move
_NOTABLE = 0.06  # rad, in one slip; less is a bump or the gears' play


class Slip:
    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self.speed = 0.0  # m/s by which the wheels may be wrong at present
        self.variance = 0.0  # m^2 that all slips have added to the position
        self._angle = self._distance = 0.0  # rad and m in this slip

    def add(self, window: Window, slipped: float, separation: float) -> None:
        """`slipped` is the angle by which the wheels were wrong."""
        if not slipped:
            self.speed = self._angle = self._distance = 0.0
            return
        self._angle += slipped
        distance = slipped * separation / 2
        if self._angle > _NOTABLE:
            seconds = window.seconds
            self._problems.report(
                "slip", advice.slip(window.applied / seconds, window.wheels / seconds)
            )
            distance += abs(window.forward) + _CARRIED * seconds
        self.speed = distance / window.seconds
        # The errors of one slip add up in full, so the variance grows with the square of their sum.
        self.variance += distance * (distance + 2 * self._distance)
        self._distance += distance
