"""Calibration from drives as people record them: short, brisk, with a gyro, or without counts."""

import itertools
import json
import random
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from diff_odom.core.model.arrays import reckon
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.parameter_files.reading import read_parameters
from diff_odom.tools.calibration.parameters import MULTIPLIERS, SPIN

from support import lidar
from support.bags import BagWriter
from support.calibration import CALIBRATE, ERRORS, TRUE, multipliers
from support.data import needs_rosbags
from support.drives import simulate, write_table

pytestmark = needs_rosbags


@pytest.fixture(scope="module")
def rows():
    return simulate(40, slip=1e-7, **ERRORS)


def with_gyro(rows, scale, bias=0.01):
    times, yaw = np.array(rows)[:, [0, 5]].T
    rates, noise = dict(zip(times, np.gradient(yaw, times))), random.Random(0)

    def write(bag, t, left, right):
        bag.joints(t, [left, right])
        bag.imu(t, scale * rates[t] + bias + noise.gauss(0, 0.002))

    return write


def gyro_bag(rows, scale):
    write = with_gyro(rows, scale)
    with BagWriter(Path("bag")) as bag:
        for row in rows:
            write(bag, *row[:3])
    return "bag"


def by_the_driver(rows):
    times, left, right = np.array(rows)[:, :3].T
    return dict(
        zip(times, np.transpose(reckon(DifferentialDrive(0.5), left / 10, right / 10)).tolist())
    )


def test_brisk_turns_with_a_slow_lidar(command):
    lap = [(5, 5)] * 50 + [(-3, 3)] * 45 + [(2, 7)] * 30 + [(5, 5)] * 30 + [(7, 3)] * 20
    rows = simulate(35, speeds=itertools.cycle(lap), **ERRORS)
    bag = lidar.record(Path("bag"), rows, every=4, sweep=0.2)
    result = command.json(*CALIBRATE, bag, "--reference", "/scan")
    assert multipliers(result) == approx(TRUE, rel=0.005)
    assert result["warnings"] == []


def test_the_result_does_not_depend_on_the_given_separation(command, rows):
    arguments = [*CALIBRATE, lidar.record(Path("bag"), rows[:500]), "--reference", "/scan"]
    usual = command.json(*arguments)
    low = command.json(*arguments, "-p", "wheel_separation:=0.425")
    assert np.multiply(multipliers(low), [1, 1, 0.85]) == approx(multipliers(usual), rel=0.002)


def test_a_gyro_as_the_reference_leaves_room_for_its_own_scale(command, rows):
    result = command.json(*CALIBRATE, gyro_bag(rows, 1.012), "--reference", "/imu")
    name = MULTIPLIERS[2]
    assert result["undetermined"] == ["scale"] and "gyro_multiplier" not in result
    assert result[name] == approx(1.05 / 1.012, abs=0.003)
    assert abs(result[name] - 1.05) < result["uncertainty"][name]


def test_a_gyro_beside_the_lidar_gets_its_multiplier(command, rows):
    bag = lidar.record(Path("bag"), rows, wheels=with_gyro(rows, 1.015))
    assert "gyro's scale" in command.text(*CALIBRATE, bag, "--reference", "/scan")
    written = read_parameters(Path("out.yaml"))
    assert written["gyro_multiplier"] == approx(1 / 1.015, abs=0.002)
    assert written["gyro_multiplier_error"] < 0.007


def test_exact_poses_do_not_make_the_gyros_scale_surer_than_it_stays(command, rows):
    write = with_gyro(rows, 1.015)
    with BagWriter(Path("bag")) as bag:
        for row in rows:
            write(bag, *row[:3])
            bag.pose(row[0], *row[3:])
    result = command.json(*CALIBRATE, "bag", "--reference", "/truth")
    assert result["gyro_multiplier"] == approx(1 / 1.015, abs=0.002)
    assert 0.001 <= result["gyro_multiplier_error"] < 0.003


def test_a_gyro_that_turns_the_wrong_way_gets_none(command, rows):
    bag = lidar.record(Path("bag"), rows[:500], wheels=with_gyro(rows, -1))
    result = command.json(*CALIBRATE, bag, "--reference", "/scan")
    assert "gyro_multiplier" not in read_parameters(Path("out.yaml"))
    assert any("IMU does not follow" in text for text in result["warnings"])


def test_without_counts_the_drivers_odometry_is_calibrated(command, rows):
    poses = by_the_driver(rows)
    bag = lidar.record(Path("bag"), rows, wheels=lambda bag, t, *_: bag.odometry(t, *poses[t]))
    text = command.text("calibrate", bag, "--base-width=0.5", "--reference=/scan", "-o", "out.yaml")
    written = read_parameters(Path("out.yaml"))
    assert written["odom_input"] == "odom" and multipliers(written) == approx(TRUE, abs=0.003)
    assert written["enable_odom_tf"] is False
    controller = text.partition("For diff_drive_controller")[2]
    assert all(f"{name}: {written[name]:.6f}" in controller for name in MULTIPLIERS)
    assert "TurtleBot3" in text


def test_joints_that_never_move_do_not_hide_the_drivers_odometry(command, rows):
    poses = by_the_driver(rows)
    with BagWriter(Path("bag")) as bag:
        for t, _, _, *truth in rows:
            bag.joints(t, [0, 0])  # as from a joint_state_publisher
            bag.odometry(t, *poses[t])
            bag.pose(t, *truth)
    result = command.json(*CALIBRATE, "bag", "--reference", "/truth")
    assert multipliers(result) == approx(TRUE, abs=0.003)
    assert read_parameters(Path("out.yaml"))["odom_input"] == "odom"


@pytest.mark.parametrize("delay", [(0.03, 0.03), (0.0, 0.03)])
def test_the_drivers_odometry_is_no_reference_though_it_is_stamped_later(command, rows, delay):
    poses, pick = by_the_driver(rows), random.Random(0)
    with BagWriter(Path("bag")) as bag:
        for t, left, right, *_ in rows:
            bag.joints(t, [left, right])
            bag.odometry(t + pick.uniform(*delay), *poses[t])
    result = command.json(*CALIBRATE, "bag", "--reference", "/odom")
    assert not result["usable"] and result["wheel_noise"] == 2e-4


def test_straights_alone_leave_the_noise_as_it_was(command):
    rows = simulate(30, speeds=itertools.repeat((5, 5)), slip=1e-6)
    assert command.json(*CALIBRATE, write_table(rows))["wheel_noise"] == 2e-4


def test_a_lidar_that_bends_the_walls_is_doubted_first(command, rows):
    bag = lidar.record(Path("bag"), rows, bend=0.01)
    first = command.text(*CALIBRATE, bag, "--reference", "/scan").partition("\n\n")[0]
    assert "tape measure" in " ".join(first.split())


@pytest.mark.parametrize("share", [0.3, 0.5])
def test_turning_that_is_mostly_slip_gives_no_separation(command, share):
    """After a healthy turn, the robot is stuck, and turns by a changing share of the wheels'."""
    speeds = [(5, 5)] * 160 + [(-2, 2)] * 100 + [(-3, 3)] * 240
    rows, pick = simulate(25, speeds=iter(speeds), **ERRORS), random.Random(1)
    for index, (before, row) in enumerate(itertools.pairwise(rows[260:])):
        if index % 20 == 0:
            rate = 1.2 * share * pick.uniform(0.7, 1.3)
        row[5] = before[5] + rate / 20
    _, output, _ = command.run(*CALIBRATE, write_table(rows), "--json")
    assert not output or "separation" in json.loads(output)["undetermined"]


def test_an_earlier_spin_multiplier_does_not_stay_in_the_output(command, rows):
    Path("out.yaml").write_text(f"/**:\n  ros__parameters:\n    {SPIN}: 0.9\n")
    command.text(*CALIBRATE, write_table(rows))
    assert read_parameters(Path("out.yaml"))[SPIN] == approx(1, abs=0.003)


def test_a_robot_that_stands_among_walls_is_told_to_drive(command):
    bag = lidar.record(Path("bag"), simulate(3, speeds=itertools.repeat((0, 0))))
    assert "hardly moves" in command.refusal(*CALIBRATE, bag, "--reference", "/scan")
