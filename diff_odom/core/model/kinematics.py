"""The drive: from the wheels' motion to the body's, and back.

Both ways hold for distances (m and rad) and for speeds (m/s and rad/s) alike.
"""

from typing import NamedTuple

_SEGMENT_SEPARATIONS = 0.1  # of both wheels' travel together, over which a curve shows,
_SEGMENT_TICKS = 12  # or so many ticks, if that is more
_MAX_ITERATIONS = 50


class DifferentialDrive(NamedTuple):
    separation: float  # m; the effective one, in gentle curves
    spin_multiplier: float = 1.0  # the separation on the spot, over that

    def body_motion(self, left: float, right: float) -> tuple[float, float]:
        """Forward and turn of the axle's midpoint."""
        return (left + right) / 2, self.turn(left, right)

    def turn(self, left: float, right: float) -> float:
        return (right - left) / self._separation_for(left, right)

    def wheel_motion(self, forward: float, turn: float) -> tuple[float, float]:
        """Of the left and the right wheel."""
        separation = self.separation
        for _ in range(_MAX_ITERATIONS):  # with one separation for all turns, the first is exact
            swing = turn * separation / 2
            left, right = forward - swing, forward + swing
            tried, separation = separation, self._separation_for(left, right)
            if separation == tried:
                break
        return left, right

    def segment_length(self, tick: float) -> float:
        """In m, for ticks of this length. See `SegmentedTurn`."""
        return max(_SEGMENT_SEPARATIONS * self.separation, _SEGMENT_TICKS * tick)

    def _separation_for(self, left: float, right: float) -> float:
        if self.spin_multiplier == 1 or left == right:
            return self.separation
        return float(self.separation * self.spin_multiplier ** spin_share(left, right))


def spin_share(left: float, right: float) -> float:
    """0 on a straight, and 1 when the wheels turn against each other."""
    return abs(right - left) / (abs(right) + abs(left) or 1.0)


class SegmentedTurn:
    """The turn of each step of the encoders, whatever their rate.

    A step of one tick looks like a turn on the spot. So the way is cut into segments of many
    ticks, and a step turns the robot by what it adds to the turn of its whole segment.
    """

    def __init__(self) -> None:
        self._rolled = 0.0  # m by both wheels together, since a segment was due to begin
        self._left = self._right = 0.0  # m in this segment

    def add(self, drive: DifferentialDrive, left: float, right: float, tick: float) -> float:
        if drive.spin_multiplier == 1:
            return drive.turn(left, right)
        before = drive.turn(self._left, self._right)
        self._left += left
        self._right += right
        turn = drive.turn(self._left, self._right) - before
        self._rolled += abs(left) + abs(right)
        if self._rolled >= (length := drive.segment_length(tick)):
            self._rolled %= length
            self._left = self._right = 0.0
        return turn
