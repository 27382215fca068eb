"""A position and a heading in the plane."""

import math
from typing import NamedTuple


class Pose(NamedTuple):
    """`x` and `y` in m. `yaw` in rad, counter-clockwise and continuous: it does not wrap."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def then(self, step: "Pose") -> "Pose":
        """Where one ends after `step`, which is given in this pose's frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * step.x - sin * step.y,
            self.y + sin * step.x + cos * step.y,
            self.yaw + step.yaw,
        )

    def inverse(self) -> "Pose":
        """The step that leads from this pose back to the origin."""
        return Pose(yaw=-self.yaw).then(Pose(-self.x, -self.y))

    def distance_to(self, other: "Pose") -> float:
        """The straight distance, in m."""
        return math.hypot(other.x - self.x, other.y - self.y)


def wrap_angle(angle: float) -> float:
    """The same direction, between -pi and pi."""
    return math.remainder(angle, math.tau)
