"""The parts of speed control, with figures that can be checked by hand."""

import math

import pytest
from pytest import approx

from diff_odom.core.command.speed_loop import Encoders, SpeedLoop
from diff_odom.core.command.wheel_loop import Motor, WheelLoop

MOTOR = Motor(full_speed=1.0, lowest_effort=-0.2)
STEP, TICK = 0.02, 1e-4
ALIVE = Encoders(STEP, TICK, (True, True))


def rolling_wheel(speed=0.3):
    wheel = WheelLoop(MOTOR)
    wheel.aim(speed)
    wheel.model_target = wheel.model_speed = speed
    for _ in range(150):
        report(wheel, speed * STEP)
    return wheel


def report(wheel, travel, seconds=STEP, after_silence=False):
    wheel.advance(seconds, lag=0.1)
    wheel.count(travel, seconds, TICK, after_silence)


def run(loop, speeds, seconds, encoders=ALIVE):
    """The wheels roll at these m/s, whatever they are told."""
    for _ in range(round(seconds / STEP)):
        loop.advance(STEP, STEP)
        loop.count((speeds[0] * STEP, speeds[1] * STEP), STEP, encoders)


def cruising(speed=0.3):
    loop = SpeedLoop(MOTOR, 0.0)
    loop.aim((speed, speed))
    for wheel in loop.wheels:
        wheel.model_speed = wheel.speed = speed
    run(loop, (speed, speed), 2)
    return loop


@pytest.mark.parametrize("speed", [0.3, -0.3])
def test_a_wheel_that_is_slow_falls_behind_and_owes_that(speed):
    wheel = rolling_wheel(speed)
    for _ in range(50):
        report(wheel, 0.9 * speed * STEP)
    assert (wheel.behind, wheel.too_slow) == approx((0.1 * speed, 0.03), abs=1e-4)
    assert not (wheel.is_held or wheel.standing or wheel.counts_backward)
    wheel.load = wheel.correction = 0.2
    wheel.shrink(0.5)
    assert (wheel.behind, wheel.load, wheel.correction) == approx((0.05 * speed, 0.1, 0.1))


@pytest.mark.parametrize(("share", "owed"), [(0.85, 0.15 * 0.15), (0.75, 0.0)])
def test_after_a_silence_a_little_lost_travel_is_owed_and_much_is_not(share, owed):
    wheel = rolling_wheel()
    report(wheel, share * 0.15, 0.5, after_silence=True)
    assert wheel.behind == approx(owed, abs=1e-6) and bool(wheel.model_speed) == bool(owed)


@pytest.mark.parametrize(("has_rolled", "timeout"), [(True, 0.7), (False, 1.6)])
def test_a_wheel_that_does_not_count_has_stalled_after_a_time(has_rolled, timeout):
    wheel = rolling_wheel() if has_rolled else WheelLoop(MOTOR)
    wheel.aim(0.3)
    wheel.model_target = 0.3
    while not wheel.has_stalled(0.01):
        report(wheel, 0.0)
    assert wheel.is_held == has_rolled and wheel.standing == approx(timeout + 0.1, abs=0.021)


def test_a_held_wheel_is_free_again_once_it_has_made_more_than_a_creep():
    wheel = rolling_wheel()
    for travel, is_held in [(0.0, True), (0.0, True), (0.008, True), (0.008, False)]:
        report(wheel, travel)
        assert wheel.is_held == is_held


def test_wheels_that_keep_up_get_only_the_feedforward():
    loop = cruising()
    assert [loop.effort(wheel) for wheel in loop.wheels] == approx([0.27, 0.27])


def test_the_slower_wheel_gets_more_and_the_unasked_turn_is_forgotten():
    loop = cruising()
    run(loop, (0.29, 0.3), 2)
    left, right = loop.wheels
    gain = 1 / (1 + 4 * STEP)
    assert loop.turn_error == approx(0.02 * (1 - math.exp(-1)), rel=0.02)
    assert left.load == approx(gain * 1.9 * 0.01, rel=0.02) and right.load == approx(-left.load)
    assert left.correction - left.load == approx(gain * (0.008 + 0.12 + 0.008), rel=0.02)
    assert loop.turns_against_the_efforts
    run(loop, (0.3, 0.3), 2)
    assert loop.turn_error == approx(0.02 * (1 - math.exp(-1)) / math.e, rel=0.03)


@pytest.mark.parametrize(("has_counted", "most"), [(True, 1.0), (False, 0.27 + 0.12)])
def test_a_wheel_at_rest_is_pushed_fully_only_if_its_encoder_has_counted(has_counted, most):
    loop = SpeedLoop(MOTOR, 0.0)
    loop.aim((0.3, -0.3))
    run(loop, (0, 0), 1.5, ALIVE._replace(have_counted=(has_counted, has_counted)))
    assert [loop.effort(wheel) for wheel in loop.wheels] == approx([most, most])


def test_the_model_waits_for_the_link_until_a_wheel_has_answered_sooner():
    loop = SpeedLoop(MOTOR, 0.3)
    loop.aim((0.3, 0.3))
    run(loop, (0, 0), 0.18)
    assert not loop.wheels[0].model_speed
    run(loop, (0.3, 0.3), STEP)
    assert loop.delay == approx(0.2 - STEP - 0.04, abs=0.001)
