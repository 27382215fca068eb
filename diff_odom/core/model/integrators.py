"""Four ways to turn a step of `forward` (m) and `turn` (rad) into a displacement.

Each gives the length of a straight move, and its direction relative to the heading before.
"""

import math
from collections.abc import Callable

from diff_odom.core.model.pose import Pose

Integrator = Callable[[float, float], tuple[float, float]]

_STAGE = math.radians(10) * (1 + 1e-12)  # so that rounding cannot make 10 degrees two stages


def sinc(angle: float) -> float:
    return math.sin(angle) / angle if angle else 1.0


def exact(forward: float, turn: float) -> tuple[float, float]:
    """The chord of the arc."""
    return forward * sinc(turn / 2), turn / 2


def midpoint(forward: float, turn: float) -> tuple[float, float]:
    """The length of the arc, in the direction of its chord."""
    return forward, turn / 2


def point_and_shoot(forward: float, turn: float) -> tuple[float, float]:
    """Turn first, then move."""
    return forward, turn


def staged(forward: float, turn: float) -> tuple[float, float]:
    """Point and shoot in the fewest equal stages of at most 10 degrees, summed in closed form."""
    stage = turn / max(1, math.ceil(abs(turn) / _STAGE))
    return forward * sinc(turn / 2) / sinc(stage / 2), (turn + stage) / 2


INTEGRATORS: dict[str, Integrator] = {
    integrator.__name__: integrator for integrator in (point_and_shoot, staged, midpoint, exact)
}


def advance(pose: Pose, forward: float, turn: float, integrator: Integrator = exact) -> Pose:
    """The pose after the step."""
    x, y, yaw = pose
    length, direction = integrator(forward, turn)
    direction += yaw
    return Pose(x + length * math.cos(direction), y + length * math.sin(direction), yaw + turn)
