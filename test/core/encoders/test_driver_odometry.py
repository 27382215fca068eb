"""Another driver's poses or twists, and reported speeds, as the wheel data."""

import math

import pytest
from pytest import approx

from diff_odom.core.encoders.driver_odometry import DriverOdometry
from diff_odom.core.model.pose import Pose

from support.odometry import Odometer, ns


def follow(messages):
    """Of pose and twist, at 20 Hz."""
    odometer = Odometer(odom_input="base/odom")
    driver = DriverOdometry(odometer.estimator.settings)
    for index, (pose, twist) in enumerate(messages):
        stamp = ns(100 + index / 20)
        odometer.estimator.update(driver.reading(stamp, stamp, pose, twist))
    return odometer


@pytest.mark.parametrize("pose", [None, Pose(), Pose(yaw=math.nan)])
def test_a_twist_with_no_pose_is_integrated(pose):
    odometer = follow([(pose, (0.5, 0.5))] * 63)
    assert odometer.pose == approx((1, 1, math.pi / 2), abs=0.03)


@pytest.mark.parametrize("end", [Pose(0.5), Pose(yaw=math.radians(170))])
def test_the_drivers_reset_is_no_motion(end):
    way = [Pose(end.x * i / 40, 0.0, end.yaw * i / 40) for i in range(41)]
    odometer = follow([(pose, (0.0, 0.0)) for pose in [*way, *[end] * 20, *[Pose()] * 20]])
    assert odometer.pose == approx(end)


def test_reported_speeds_take_the_direction_of_single_channel_counts():
    odometer = Odometer(twist_source="velocity", single_channel_encoders=True)
    odometer.estimator.wheels.command(-0.5, 0.0)
    for step in range(20):
        odometer.send(1 + step / 10, [step / 2] * 2, [5.0, 5.0])
    assert odometer.twist == approx((-0.5, 0, 0))


def test_reported_speeds_leave_out_the_joint_that_the_pose_does():
    names = {"left_wheel_names": ["a", "b"], "right_wheel_names": ["c", "d"]}
    odometer = Odometer(twist_source="velocity", **names)
    for step in range(100):
        odometer.send(1 + step / 10, [0.0, *[step / 2] * 3], [0.0, 5.0, 5.0, 5.0], names="abcd")
    assert odometer.twist == approx((0.5, 0, 0))
