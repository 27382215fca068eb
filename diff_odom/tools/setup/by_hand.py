"""The user drives, and is shown what is still missing."""

import math

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.tools.check.examination import identify_wheels
from diff_odom.tools.check.report import Basis
from diff_odom.tools.setup.interfaces import Base, User
from diff_odom.tools.setup.robot import Robot
from diff_odom.tools.setup.sensors import Wheels

_MAX_TIME = 600.0  # s
_LOOK_INTERVAL = 1.0  # s
_UNPROVEN_TIME = 20.0  # s of motion after which a guess will do, as the robot may be pushed


def wait_for_wheels(base: Base, user: User, robot: Robot) -> None:
    start = base.capture.now()
    guessed = math.inf
    while True:
        elapsed = _look_later(base, start)
        report = identify_wheels(robot.observe(), robot.values)
        if report.has_wheel_data:
            guessed = min(guessed, elapsed)
            if not report.needs or elapsed > guessed + _UNPROVEN_TIME:
                return
        elif not report.needs or any(each.basis is Basis.FAULT for each in report.findings):
            return  # no more driving mends that
        user.show(f"Still needed: {', then '.join(report.needs)}.")


def wait_for_driving(base: Base, user: User, wheels: Wheels, metres: float, turns: float) -> None:
    """Until it has driven so far, and made so many turns each way."""
    start = base.capture.now()
    driven = 0.0
    left = 0.0
    right = 0.0
    while True:
        before = wheels.counts
        wheels.update()
        rolled = abs(np.array(wheels.settings.metres_per_unit)) * (wheels.counts - before)
        forward, turn = wheels.settings.drive.body_motion(*rolled.tolist())
        driven += abs(forward)
        left += max(turn, 0.0) / math.tau
        right += max(-turn, 0.0) / math.tau
        missing = {
            f"{metres - driven:.1f} m of driving": driven < metres,
            f"{turns - left:.1f} turns to the left": left < turns,
            f"{turns - right:.1f} turns to the right": right < turns,
        }
        if not any(missing.values()):
            return
        user.show(f"Still needed: {', '.join(text for text, lacks in missing.items() if lacks)}.")
        _look_later(base, start)


def _look_later(base: Base, start: int) -> float:
    """Returns the s since the start."""
    before = base.capture.now()
    while abs(base.capture.now() - before) < _LOOK_INTERVAL * 1e9:
        base.wait()
    elapsed = abs(base.capture.now() - start) / 1e9
    if elapsed > _MAX_TIME:
        raise DiffOdomError(f"the robot was not driven enough in {_MAX_TIME / 60:.0f} minutes")
    return elapsed
