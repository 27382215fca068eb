"""Between the wheels' motion and the body's. It holds for distances and for speeds alike."""


def body_motion(left: float, right: float, separation: float) -> tuple[float, float]:
    """Forward (m) and turn (rad) of the axle's midpoint, for the wheels' travel (m)."""
    return (left + right) / 2, (right - left) / separation


def wheel_motion(forward: float, turn: float, separation: float) -> tuple[float, float]:
    """The left and right wheels' travel (m), for forward (m) and turn (rad)."""
    swing = turn * separation / 2
    return forward - swing, forward + swing
