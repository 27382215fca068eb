"""A board's efforts in the setup, which only the counts change."""

import numpy as np
import pytest
from pytest import approx

from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.tools.setup.motors import Aim, BoardMotors, Motor, TwistMotors

from support.odometry import settings

STEP = 0.02
DUTY = {"output_unit": "duty", "max_duty": 255, "max_wheel_speed": 10}


def board(**values):
    motors = BoardMotors(settings(WheelSpeedSettings, **values or DUTY))
    motors.wheels = [Motor(1, -1, 0.25), Motor(0, 1, 0.25)]
    return motors


def run(motors, rates, seconds, gains=(4000, 3000), share_of_pace=1.0):
    """Rows of each wheel's effort and its counts a second. It starts at an effort of 0.2."""
    motors.begin(Aim((0, 0), np.array(rates, float), share_of_pace))
    rows, counted = [], np.zeros(2)
    for _ in range(round(seconds / STEP)):
        right, left = motors.output(1.0, counted * STEP, STEP)
        efforts = np.array([-left, right]) / 255
        counted = np.sign(efforts) * np.maximum(np.abs(efforts) - 0.2, 0) * gains
        rows.append([*efforts, *counted])
    return np.array(rows)


@pytest.mark.parametrize("rates", [(600, 600), (-600, 600), (400, 800)])
def test_unequal_motors_reach_their_rates_gently_and_together(rates):
    rows = run(board(), rates, 25)
    assert rows[-1, 2:] == approx(rates, rel=0.03)
    assert np.abs(rows[:, 2:] / rates).max() < 1.15 and np.abs(rows[:35, :2]).max() <= 0.28
    assert abs(np.diff((rows[:, 2:] / rates).sum(axis=0))[0] * STEP) < 0.15


@pytest.mark.parametrize("factor", [0.2, 0.5, 3])
def test_a_new_pace_lowers_the_effort_at_once_and_raises_it_only_by_the_counts(factor):
    motors = board()
    run(motors, (-600, 600), 25)
    rows = run(motors, (-600 * factor, 600 * factor), 0.7)
    assert 0 < np.abs(rows[10:, 2:]).max() < 1.05 * 600 * min(factor, 1)


def test_the_motors_line_comes_from_legs_at_two_speeds():
    motors = board()
    run(motors, (600, 600), 25, (3000, 3000))
    run(motors, (600, -600), 5, (1000, 1000))
    run(motors, (300, 300), 15, (3000, 3000), 0.5)
    found = motors.duty_parameters(metres_per_count=1e-4, radius=0.05)
    assert found == approx({"min_duty": 51, "max_wheel_speed": 4.8}, rel=0.03)


@pytest.mark.parametrize(("shares", "min_duty"), [([1.0], 0.875 * 0.33 * 255), ([1.0, 0.8], 51)])
def test_a_starting_effort_that_is_too_high_gives_way_to_a_second_speed(shares, min_duty):
    motors = board()
    motors.wheels = [Motor(1, -1, 0.33), Motor(0, 1, 0.33)]
    for share in shares:
        run(motors, (600 * share, 600 * share), 15, (3000, 3000), share)
    assert motors.duty_parameters(1e-4, 0.05)["min_duty"] == approx(min_duty, abs=3)


def test_what_was_learnt_with_unknown_wiring_goes_to_the_moves_that_were_made():
    motors = board()
    run(motors, (600, 600), 10)
    (left, right), (straight, spin) = motors.wheels, motors.wheels[0].loads
    motors.sort_out(is_swapped=True, straight_was_a_turn=True)
    assert motors.wheels == [right, left] and left.loads == [spin, straight] and not motors.runs


@pytest.mark.parametrize(("rates", "push"), [((600, 600), 0.03), ((-600, 600), 0.06)])
def test_wheels_that_never_count_are_hardly_pushed_and_never_fully(rates, push):
    efforts = np.abs(run(board(), rates, 40, gains=(0, 0))[:, :2])
    assert efforts[140] == approx(0.25 + 2 * push, abs=0.005)
    assert efforts.max() == approx(0.8)


def test_a_wheel_that_leads_waits_for_the_other():
    rows = run(board(), (200, 200), 2.5, gains=(4000, 0))
    assert rows[-1, 0] < 0.215 and rows[:, 2].sum() * STEP < 200


def test_at_half_the_pace_a_motor_that_stands_gets_kicks_of_its_starting_effort():
    efforts = run(board(), (300, 300), 0.7, gains=(0, 0), share_of_pace=0.5)[:, 0]
    assert (efforts[:3], efforts[6:]) == (approx(0.25), approx(0.21875))


def test_no_share_is_a_stop_and_a_pulse_is_limited():
    motors = board()
    run(motors, (600, 600), 1)
    assert motors.output(0.0, np.zeros(2), STEP) == motors.stop == (0, 0)
    assert motors.pulse(5, -5) == approx((204, -204))
    assert board(output_unit="m/s", wheel_radius=0.05, max_wheel_speed=4).pulse(0.5, 0) == (0.1, 0)
    assert board(output_unit="rad/s", wheel_radius=0.05).pulse(0.5, 0) == approx((15, 0))


def test_a_base_that_is_too_fast_is_told_less():
    motors = TwistMotors()
    motors.too_fast = (2.0, 4.0)
    motors.begin(Aim((0.2, 1.0), np.zeros(2), 1.0))
    assert motors.output(0.5, np.zeros(2), STEP) == (0.05, 0.125)
