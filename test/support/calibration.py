"""What the tests of `diff_odom calibrate` share."""

from diff_odom.tools.calibration.parameters import MULTIPLIERS

from support.command import flags
from support.odometry import ROBOT

CALIBRATE = ["calibrate", *flags(ROBOT), "-o", "out.yaml"]
ERRORS = {"left_wheel_error": 0.01, "right_wheel_error": -0.01, "separation_error": 0.05}
TRUE = [1.01, 0.99, 1.05]


def multipliers(result):
    return [result[name] for name in MULTIPLIERS]
