"""The robot turns at 1 rad/s, while its slipping wheels claim 1.2."""

import itertools
import math

import pytest
from pytest import approx

from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose, wrap_angle

from support.odometry import Odometer, settings

either_source = pytest.mark.parametrize("source", ["imu_orientation", "imu_rate"])


def drive(source, imu=lambda t, yaw, rate: (yaw, rate), imu_rate=73, clock=0, stand=0, **values):
    """Stand, then turn for 10 s. `imu` may spoil a reading, or withhold it by giving None."""
    odometer = Odometer(heading_source=source, **values)
    duration = 10 + stand
    events = [(i / 50, "wheels") for i in range(duration * 50 + 1)]
    events += [(i / imu_rate, "imu") for i in range(duration * imu_rate + 1)]
    for t, sensor in sorted(events):
        turned = max(t - stand, 0)
        if sensor == "wheels":
            odometer.send(100 + t, [-3 * turned, 3 * turned])
        elif reading := imu(t, wrap_angle(2 + turned), float(t >= stand)):
            odometer.imu(100 + t + clock, *reading, arrival=100 + t)
    return odometer


def fastest_turn(odometer):
    yaws = [output.pose.yaw for output in odometer.outputs]
    return max(abs(b - a) for a, b in itertools.pairwise(yaws)) * 50


@either_source
@pytest.mark.parametrize("imu_rate", [10, 73, 400])
def test_the_heading_is_the_imus_at_any_rate_and_across_pi(source, imu_rate):
    odometer = drive(source, imu_rate=imu_rate)
    assert odometer.pose.yaw == approx(10, abs=0.03 if source == "imu_rate" else 1e-3)
    assert not odometer.warnings


@either_source
def test_an_imu_on_a_clock_of_its_own_is_still_used(source):
    assert drive(source, clock=-88).pose.yaw == approx(10, abs=0.03)


@either_source
def test_an_inverted_imu_is_turned_over(source):
    odometer = drive(source, lambda t, yaw, rate: (-yaw, -rate), invert_imu=True)
    assert odometer.pose.yaw == approx(10, abs=0.03)


@either_source
@pytest.mark.parametrize("failure", [None, (math.nan, math.nan)], ids=["silent", "NaN"])
def test_the_learnt_wheels_stand_in_for_a_failing_imu_without_a_jump(source, failure):
    odometer = drive(source, lambda t, *reading: failure if 3 < t < 6 else reading)
    assert odometer.pose.yaw == approx(10, abs=0.04)
    assert fastest_turn(odometer) < 1.21
    assert any("heading_source" in warning for warning in odometer.warnings)


def test_a_restarted_orientation_is_no_turn():
    odometer = drive("imu_orientation", lambda t, yaw, rate: (yaw if t < 7 else t - 7, rate))
    assert odometer.pose.yaw == approx(10, abs=0.01)
    assert fastest_turn(odometer) < 1.21


def test_the_bias_is_learned_while_standing():
    odometer = drive("imu_rate", lambda t, yaw, rate: (yaw, rate + 0.03), stand=3)
    assert odometer.outputs[140].pose.yaw == 0
    assert odometer.pose.yaw == approx(10, abs=0.03)


@either_source
def test_the_covariance_is_that_of_the_source_in_use(source):
    by_imu, by_wheels = drive(source, imu_noise=1e-3), drive(source, lambda *_: None)
    # An even turn cannot tell the bias from the separation.
    bias, scale = 10 * (0.02 if source == "imu_rate" else 0.003), 10 * 0.013
    assert by_imu.covariance.aa == approx(1e-3 * 10 + bias**2 + scale**2, rel=0.1)
    assert by_wheels.covariance.aa == approx(drive("wheels").covariance.aa)
    assert by_imu.twist[2] == approx(1, abs=0.05)


@either_source
def test_gyro_multiplier_scales_the_turn_from_the_start_or_from_when_it_is_set(source):
    assert drive(source, gyro_multiplier=1.1).pose.yaw == approx(11, abs=0.04)
    odometer = Odometer(heading_source=source)
    for step in range(501):
        t = step / 50
        odometer.imu(100 + t, wrap_angle(t), 1.0)
        odometer.send(100 + t, [-2.6 * t, 2.6 * t])
        if step == 250:
            odometer.estimator.configure(settings(heading_source=source, gyro_multiplier=1.1))
    assert odometer.pose.yaw == approx(10.5, abs=0.1)


def test_a_reset_clears_the_filters_doubt_about_the_heading():
    odometer = drive("imu_rate")
    before = odometer.covariance.aa
    odometer.estimator.place(Pose(), Covariance())
    odometer.imu(110.02, 0.0, 1.0)
    odometer.send(110.02, [-30.06, 30.06])
    assert odometer.covariance.aa < before / 100
