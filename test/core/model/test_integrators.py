import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from diff_odom.core.model.arrays import reckon
from diff_odom.core.model.integrators import advance, midpoint, point_and_shoot, staged
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.core.model.pose import Pose

sizes = st.floats(-20, 20)
poses = st.builds(Pose, sizes, sizes, sizes)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_arc_keeps_full_precision_from_nearly_straight_to_many_revolutions(sign):
    mpmath = pytest.importorskip("mpmath")
    with mpmath.workdps(80):
        for turn in (sign * np.logspace(-15, 3, 181)).tolist():
            x, y, _ = advance(Pose(), 1.0, turn)
            assert x == approx(float(mpmath.sin(turn) / turn), rel=1e-15, abs=0)
            assert y == approx(float((1 - mpmath.cos(turn)) / turn), rel=1e-15, abs=0)


def test_straight_ahead_and_on_the_spot_are_exact():
    assert advance(Pose(), 2.0, 0.0) == (2.0, 0.0, 0.0)
    assert advance(Pose(1.0, 2.0), 0.0, 3.0) == (1.0, 2.0, 3.0)


@given(poses, sizes, sizes, st.floats(0, 1))
def test_splitting_a_step_changes_nothing(start, forward, turn, share):
    between = advance(start, forward * share, turn * share)
    end = advance(between, forward * (1 - share), turn * (1 - share))
    assert end == approx(advance(start, forward, turn), abs=1e-12)


@given(poses, st.lists(st.tuples(sizes, sizes), max_size=8))
def test_driving_back_returns_to_the_start(start, steps):
    pose = start
    for forward, turn in steps + [(-forward, -turn) for forward, turn in reversed(steps)]:
        pose = advance(pose, forward, turn)
    assert pose == approx(start, abs=1e-11)


@given(sizes, sizes, st.floats(0.01, 10))
def test_forward_and_inverse_kinematics_undo_each_other(left, right, separation):
    motion = DifferentialDrive(separation).body_motion(left, right)
    assert DifferentialDrive(separation).wheel_motion(*motion) == approx((left, right), abs=1e-13)


@pytest.mark.parametrize(
    ("left", "right", "separation", "end"),
    [
        pytest.param(1, 2, 1, (1.262206, 0.689547, 1), id="diff_drive_controller, arc"),
        pytest.param(-1, 1, 1, (0, 0, 2), id="diff_drive_controller, on the spot"),
        pytest.param(0, 5 * math.pi, 10, (5, 5, math.pi / 2), id="WPILib"),
    ],
)
def test_it_agrees_with_the_peers(left, right, separation, end):
    assert advance(Pose(), *DifferentialDrive(separation).body_motion(left, right)) == approx(
        end, abs=1e-6
    )


def test_inverse_kinematics_agree_with_wpilib():
    assert DifferentialDrive(0.762).wheel_motion(0, math.pi) == approx(
        (-0.381 * math.pi, 0.381 * math.pi)
    )


def test_the_approximations_move_the_whole_length_in_one_direction():
    quarter = math.pi / 2
    assert advance(Pose(), 1, quarter, point_and_shoot) == approx((0, 1, quarter))
    assert advance(Pose(), 1, quarter, midpoint) == approx((0.5**0.5, 0.5**0.5, quarter))


@pytest.mark.parametrize(("degrees", "stages"), [(0, 1), (10, 1), (11, 2), (-90, 9), (725, 73)])
def test_staged_is_point_and_shoot_in_the_fewest_stages_of_ten_degrees(degrees, stages):
    pose, turn = Pose(), math.radians(degrees)
    for _ in range(stages):
        pose = advance(pose, 1 / stages, turn / stages, point_and_shoot)
    assert advance(Pose(), 1, turn, staged) == approx(pose, abs=1e-13)


@given(st.lists(st.tuples(sizes, sizes), min_size=1, max_size=20))
def test_arrays_are_reckoned_like_single_steps(totals):
    left, right = np.array(totals).T
    pose = Pose()
    for step in zip(np.diff(left), np.diff(right)):
        pose = advance(pose, *DifferentialDrive(0.5).body_motion(*step))
    assert [column[-1] for column in reckon(DifferentialDrive(0.5), left, right)] == approx(
        list(pose), abs=1e-10
    )
