"""The odometry in the Python API."""

import math
import re
import runpy

import pytest
from pytest import approx

from diff_odom.motion import DiffOdomError, WheelOdometry

from support.data import ROOT
from support.odometry import ROBOT


def test_it_follows_the_arc_from_time_zero():
    odometry = WheelOdometry(wheel_radius=0.1, base_width=0.5)
    odometry.update(0, 0, 0)
    estimate = odometry.update(1, 0, 7.853981634)
    assert estimate.pose == approx((0.25, 0.25, math.pi / 2))
    assert estimate.twist == approx((math.pi / 8, 0, math.pi / 2))
    assert min(estimate.pose_covariance.aa, estimate.twist_covariance.matrix()[0][0]) > 0
    assert odometry.warnings == []


def test_it_survives_a_restart_says_so_and_can_be_reset():
    odometry = WheelOdometry(**ROBOT)
    xs = [odometry.update(1 + i / 10, n, n).pose.x for i, n in enumerate([200, 201, 0, 1])]
    assert xs == approx([0, 0.1, 0.1, 0.2])
    assert "restarted" in odometry.warnings[0]
    odometry.reset((1, 2, math.pi / 2))
    assert odometry.update(1.4, 2, 2).pose == approx((1, 2.1, math.pi / 2))


def test_it_takes_the_turn_from_a_gyro():
    odometry = WheelOdometry(**ROBOT, heading_source="imu_rate")
    for step in range(251):
        odometry.update_gyro(step / 50, 1.0)
        estimate = odometry.update(step / 50, -3 * step / 50, 3 * step / 50)
    assert estimate.pose.yaw == approx(5, abs=0.02)


def test_it_takes_velocities_and_fixed_variances():
    odometry = WheelOdometry(**ROBOT, position_feedback=False, pose_covariance_diagonal=[2] * 6)
    estimate = [odometry.update(step / 10, 10, 10) for step in range(11)][-1]
    assert (estimate.pose.x, estimate.pose_covariance.aa) == approx((1, 2))


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: WheelOdometry(wheel_radius=0.1), "wheel_separation"),
        (lambda: WheelOdometry(**ROBOT, encoder_warp=1), "encoder_wrap"),
        (lambda: WheelOdometry(**ROBOT).update(math.nan, 0, 0), "seconds"),
        (lambda: WheelOdometry(**ROBOT).update_gyro(1, 0), "heading_source"),
        (lambda: WheelOdometry(**ROBOT).reset((math.inf, 0, 0)), "finite"),
    ],
)
def test_a_mistake_is_named(mistake, cause):
    with pytest.raises(DiffOdomError, match=cause):
        mistake()


def test_the_manuals_examples_print_what_they_say(capsys):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    assert examples
    for example in examples:
        exec(example, {})
        assert capsys.readouterr().out.splitlines() == re.findall(r"print.*  # (.*)", example)


@pytest.mark.parametrize("release", ["950b276", "05189db", "cc92c98"])
def test_a_program_for_an_earlier_release_prints_what_it_did(capsys, release):
    program = ROOT / f"test/stored/program_{release}.py"
    runpy.run_path(str(program))
    assert capsys.readouterr().out == program.with_suffix(".txt").read_text()
