"""Robots that are carried, turned by hand and reset, and gyros that warm up or shake."""

import math
import random

import hard_drives
import numpy as np
import pytest
from pytest import approx

from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose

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


@pytest.mark.parametrize("kind", ["two_decimals", "slow_and_coarse", "carried", "turned_by_hand"])
def test_the_covariance_covers_hard_drives_and_is_not_idly_wide(kind):
    rows = np.concatenate([hard_drives.score(kind, seed) for seed in range(2)])
    error, sigma, inside = rows.T
    assert np.mean(error > np.maximum(3 * sigma, math.radians(5))) < 0.1
    assert inside.mean() > 0.85
    assert np.median(sigma) < max(4 * np.median(error), math.radians(15))
