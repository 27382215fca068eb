"""The drive, in both directions, for single values and for arrays."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx

from diff_odom.core.errors import MissingParameter
from diff_odom.core.model.arrays import reckon, segment_starts
from diff_odom.core.model.kinematics import DifferentialDrive, SegmentedTurn
from diff_odom.core.settings.loading import load
from diff_odom.core.settings.parameters import OdometrySettings, WheelSpeedSettings

from support.boards import Board, legs
from support.command import flags
from support.odometry import settings


def test_a_spin_uses_the_separation_on_the_spot():
    assert DifferentialDrive(0.5, 1.2).wheel_motion(0, 1) == approx((-0.3, 0.3))
    assert DifferentialDrive(0.5).body_motion(1, 2) == approx((1.5, 2))


@pytest.mark.parametrize("seed", range(20))
def test_the_two_directions_undo_each_other(seed):
    pick = random.Random(seed)
    drive = DifferentialDrive(pick.uniform(0.1, 1), pick.uniform(0.7, 1.5))
    twist = pick.choice([0, pick.uniform(-1, 1)]), pick.uniform(-3, 3)
    assert drive.body_motion(*drive.wheel_motion(*twist)) == approx(twist, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_arrays_turn_as_single_steps_do(seed):
    pick = np.random.default_rng(seed)
    drive = DifferentialDrive(pick.uniform(0.1, 1), pick.choice([1, 0.8, 1.3]))
    steps = np.repeat(pick.uniform(-0.004, 0.01, (10, 2)), 30, axis=0)
    segmented = SegmentedTurn()
    turns = [segmented.add(drive, left, right, 0.0) for left, right in steps]
    left, right = np.cumsum(np.vstack([[0, 0], steps]), axis=0).T
    _, _, yaw = reckon(drive, left, right, segment_starts(left, right, drive.segment_length(0.0)))
    assert yaw[1:] == approx(list(itertools.accumulate(turns)), abs=1e-9)


def test_a_curve_on_coarse_ticks_turns_alike_at_every_rate():
    def heading(rate):
        board = Board(rate=rate, ticks=360, raw=True)
        odometer, _ = board.drive(legs((30, 0.1, 0.07)), 30, spin_separation_multiplier=1.2)
        return math.degrees(odometer.pose.yaw)

    assert heading(200) == approx(heading(10), abs=0.5)


def test_corner_gives_the_wheel_speeds_of_the_node(command):
    robot = {"wheel_radius": 0.05, "wheel_separation": 0.3, "spin_separation_multiplier": 1.2}
    plain = command.json("corner", "--angle", 90, "--radius", 0, "--speed", 0.2, *flags(robot | {
        "spin_separation_multiplier": 1}))  # fmt: skip
    wider = command.json("corner", "--angle", 90, "--radius", 0, "--speed", 0.2, *flags(robot))
    assert wider["right_distance"] == approx(1.2 * plain["right_distance"])


@pytest.mark.parametrize("values", [{"ticks_per_meter": 1000}, {"odom_input": "base/odom"}])
def test_what_needs_the_radius_asks_for_it(values):
    values = {"wheel_separation": 0.3, **values}
    assert load(OdometrySettings, values).wheel_radius is None
    with pytest.raises(MissingParameter, match="wheel_radius"):
        load(WheelSpeedSettings, values)
    with pytest.raises(MissingParameter, match="wheel_radius"):
        load(OdometrySettings, values | {"publish_joint_states": True})
    assert settings(**values).wheel_radius == 0.1
