"""Robots that are carried, turned by hand and reset, and gyros that warm up or shake."""

import math
import random

import hard_drives
import numpy as np
import pytest
from pytest import approx

from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.motion import WheelOdometry

from support.boards import SMALL
from support.imus import ImuRobot

LAP = [(4, 0.25, 0), (3, 0, 0.5), (4, 0.25, 0), (3, 0, -0.5), (2, 0, 0)]


@pytest.mark.parametrize("seed", range(4))
def test_a_slow_turn_by_hand_is_followed_and_is_no_bias(seed):
    pick = random.Random(seed)
    by_hand = pick.uniform(8, 20), 0, pick.choice([-1, 1]) * pick.uniform(0.08, 0.25), 0
    robot = ImuRobot(bias=pick.uniform(-0.02, 0.02), seed=seed)
    odometer = robot.drive([(5, 0, 0), by_hand, (20, 0, 0), *LAP])
    assert odometer.error < min(6, 3 * odometer.sigma)


@pytest.mark.parametrize("then", [[(8, 0, 0), *LAP], [(20, 0.25, 0), *LAP]])
def test_a_turn_during_the_start_is_given_up_as_the_bias(then):
    sooner, later = (ImuRobot().drive([(6, 0, 0.15, 0), *then * laps]) for laps in (1, 2))
    assert later.error == approx(sooner.error, abs=5)
    assert later.error < max(5, 3 * later.sigma)


@pytest.mark.parametrize(("rest", "most"), [(0.0, math.inf), (0.7, 10)])
@pytest.mark.parametrize("rate", [0.03, -0.05])
def test_a_touch_just_before_it_drives_off_lasts_no_longer_than_the_next_rest(rate, rest, most):
    start = [(0.8, 0, rate, 0), (rest, 0, 0), (45, 0.5, 0), (3, 0, 0)]
    sooner, later = (ImuRobot(bias=0.0).drive([*start, (s, 0.5, 0)]) for s in (2, 30))
    assert later.error == approx(sooner.error, abs=5)
    assert later.error < min(3 * later.sigma, most)


def heading_errors(seed, false_rate=lambda t: 0, clock=lambda t: 0):
    """In degrees, at the end of each of six laps of 20 s with perfect wheels."""
    pick = random.Random(seed)
    odometry = WheelOdometry(**SMALL, heading_source="imu_rate")
    bias, yaw, travel, errors = pick.uniform(-0.02, 0.02), 0.0, 0.0, []
    lap = [(4, 0, 0), (5, 0.25, 0), (3, 0, 0.9), (5, 0.25, 0), (3, 0.2, -0.5)]
    speeds = [leg[1:] for leg in lap for _ in range(50 * leg[0])]
    for index, (linear, angular) in enumerate(speeds * 6):
        t = index / 50
        yaw, travel = yaw + angular / 50, travel + linear / 50
        odometry.update_gyro(100 + t + clock(t), angular + false_rate(t) + pick.gauss(bias, 0.002))
        swing = yaw * SMALL["wheel_separation"] / 2
        wheels = ((travel + side * swing) / SMALL["wheel_radius"] for side in (-1, 1))
        estimate = odometry.update(100 + t, *wheels)
        if index % 1000 == 800:
            errors.append(math.degrees(estimate.pose.yaw - yaw))
    return errors


@pytest.mark.parametrize("seed", range(6))
def test_a_nudge_while_the_first_samples_come_is_not_the_bias(seed):
    rate = random.Random(seed).uniform(0.01, 0.07) * (-1) ** seed
    assert abs(heading_errors(seed, lambda t: rate * (t < 0.25))[-1]) < 3


@pytest.mark.parametrize("seed", range(12))
def test_after_any_short_disturbance_the_error_stops_growing(seed):
    pick = random.Random(seed)
    start, seconds = pick.choice([0, pick.uniform(0, 5), pick.uniform(0, 40)]), pick.uniform(0.1, 4)
    rate = pick.choice([-1, 1]) * 10 ** pick.uniform(-2.3, -0.3)
    errors = heading_errors(seed, lambda t: rate * (0 <= t - start < seconds))
    assert abs(errors[-1] - errors[-3]) < 2


@pytest.mark.parametrize("step", [0.07, -0.07, 0.25, -0.25, 0.7, -0.7, 3, -60, 1e6])
def test_a_step_of_the_imus_clock_in_a_turn_costs_no_heading(step):
    stepped = heading_errors(0, clock=lambda t: step * (t > 30.5))
    assert stepped == approx(heading_errors(0), abs=0.5)


def test_a_reset_leaves_nothing_of_a_disputed_turn():
    odometer = ImuRobot(gravity=False).drive([(2, 0, 0), (3, 0.25, 0), (3.5, 0.375, 0, 0.4)])
    assert odometer.sigma > 30
    odometer.estimator.place(Pose(), Covariance())
    time, positions = odometer.outputs[-1].stamp / 1e9, odometer.estimator.joint_states()[0]
    for step in range(1, 150):
        odometer.imu(time + step / 50, rate=0.001 * (step % 3 - 1))
        odometer.send(time + step / 50, positions)
    assert abs(odometer.pose.yaw) < 0.1
    assert math.degrees(math.sqrt(odometer.covariance.aa)) < 6


@pytest.mark.parametrize("turn", [0, math.pi / 2, math.pi, -math.pi / 2])
def test_an_error_of_heading_swings_the_position_to_the_left_of_the_way(turn):
    odometer = ImuRobot().drive([(2, 0, 0), (2, 0, turn / 2), (30, 0.25, 0)])
    covariance = odometer.covariance
    to_the_left = -math.sin(turn) * covariance.xa + math.cos(turn) * covariance.ya
    across = math.sin(turn) ** 2 * covariance.xx + math.cos(turn) ** 2 * covariance.yy
    assert to_the_left / math.sqrt(across * covariance.aa) > 0.8


@pytest.mark.long
@pytest.mark.parametrize(
    "kind", sorted(hard_drives.KINDS.keys() - {"control", "warming", "vibration"})
)
def test_the_covariance_covers_hard_drives_and_is_not_idly_wide(kind):
    rows = np.concatenate([hard_drives.score(kind, seed) for seed in range(2)])
    error, sigma, inside = rows.T
    assert np.mean(error > np.maximum(3 * sigma, math.radians(5))) < 0.1
    assert inside.mean() > 0.85
    assert np.median(sigma) < max(4 * np.median(error), math.radians(15))
