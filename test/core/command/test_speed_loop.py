"""The parts of speed control, with figures that can be checked by hand."""

import math

import pytest
from pytest import approx

from diff_odom.core.command.speed_loop import Encoders, SpeedLoop
from diff_odom.core.command.wheel_loop import Motor, WheelLoop

MOTOR = Motor(full_speed=1.0, lowest_effort=-0.2)
STEP, TICK = 0.02, 1e-4
ALIVE = Encoders(STEP, TICK, (True, True))


def rolling_wheel(speed=0.3, motor=MOTOR):
    wheel = WheelLoop(motor)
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


def test_a_slow_link_gets_more_time_before_a_turn_counts_against_the_efforts():
    quick, slow = cruising(), cruising()
    slow.delay = 0.3
    for loop in (quick, slow):
        run(loop, (0.29, 0.3), 0.5)
    assert quick.turns_against_the_efforts and not slow.turns_against_the_efforts


def test_a_curve_that_is_asked_for_is_no_error():
    loop = SpeedLoop(MOTOR, 0.0)
    loop.aim((0.2, 0.4))
    loop.wheels[0].model_speed, loop.wheels[1].model_speed = 0.2, 0.4
    run(loop, (0.2, 0.4), 1)
    assert loop.turn_error == approx(0, abs=1e-9)


@pytest.mark.parametrize(("targets", "push"), [((0.05, 0.05), 0.16), ((-0.05, 0.05), 0.4)])
def test_wheels_at_rest_are_pushed_after_a_delay_and_harder_on_the_spot(targets, push):
    loop = SpeedLoop(MOTOR, 0.0)
    loop.aim(targets)
    run(loop, (0, 0), 0.34)
    before = loop.wheels[1].load
    run(loop, (0, 0), 0.5)
    assert before < 0.004 and loop.wheels[1].load - before == approx(0.5 * push)


def test_the_push_that_an_unproven_wheel_cannot_get_is_dropped_and_not_its_travel():
    loop = SpeedLoop(MOTOR, 0.0)
    loop.aim((0.02, 0.02))
    run(loop, (0, 0), 1.5, ALIVE._replace(have_counted=(False, False)))
    wheel = loop.wheels[0]
    assert wheel.behind == approx(0.02 * (1.5 - 0.151), rel=0.01) and wheel.load < 0


def test_while_one_wheel_is_held_the_other_is_not_corrected():
    loop = cruising()
    run(loop, (0, 0.25), 2 * STEP)
    before = loop.wheels[1].correction
    run(loop, (0, 0.25), 0.4)
    assert loop.wheels[0].is_held and loop.wheels[1].correction == before


@pytest.mark.parametrize(("other", "is_held_back"), [(0.3, True), (0.9, False)])
def test_a_wheel_that_can_get_no_more_holds_the_other_back_unless_that_is_far_faster(
    other, is_held_back
):
    loop = SpeedLoop(MOTOR, 0.0)
    loop.aim((0.2, other))
    for wheel in loop.wheels:
        wheel.model_speed = wheel.speed = wheel.target
    run(loop, (0.15, other), 0.6, ALIVE._replace(have_counted=(False, True)))
    assert (loop.wheels[1].behind < -0.005) == is_held_back


@pytest.mark.parametrize(("tick", "tick_time"), [(0.03, 0.1), (0.3, 0.3)])
def test_coarse_ticks_lower_the_gains(tick, tick_time):
    loop = cruising()
    for wheel in loop.wheels:
        wheel.behind = 0.01
    run(loop, (0.3, 0.3), STEP, ALIVE._replace(tick=tick))
    assert loop.wheels[0].correction == approx(0.06 / (1 + 4 * STEP + 3 * tick_time))


@pytest.mark.parametrize(
    ("swings", "seconds", "size", "gain"),
    [
        (2, 0.3, 0.08, 1.0),  # the first turn of the error may be a start's overshoot
        (3, 0.3, 0.08, 0.75),
        (12, 0.3, 0.08, 0.75**4),
        (12, 0.3, 0.02, 1.0),
        (4, 1.0, 0.05, 1.0),
    ],
)
def test_quick_and_large_swings_of_speed_lower_the_gains(swings, seconds, size, gain):
    loop = cruising()
    for swing in range(swings):
        run(loop, [0.3 + size * (-1) ** swing] * 2, seconds)
    wheel = loop.wheels[0]
    at_full_gain = (0.8 * wheel.too_slow + 6 * wheel.behind) / (1 + 4 * STEP + TICK * 10)
    assert wheel.correction - wheel.load == approx(gain * at_full_gain)


def test_lower_gains_leave_the_effort_for_the_travel_that_is_owed():
    loop = cruising()
    wheel = loop.wheels[0]
    for each in loop.wheels:
        each.behind = 0.1
    for swing in range(4):
        run(loop, [0.3 + 0.08 * (-1) ** swing] * 2, 0.2)
    run(loop, (0.3, 0.3), 1)
    assert wheel.load > 0.2 and wheel.correction == approx(0.6 / (1 + 4 * STEP), rel=0.05)


@pytest.mark.parametrize(("full_speed", "slowest"), [(0.3, 0.06), (2.0, 0.1)])
def test_a_wheel_that_creeps_may_stop_without_being_held(full_speed, slowest):
    for speed in (0.9 * slowest, 1.1 * slowest):
        wheel = rolling_wheel(speed, Motor(full_speed, -0.2))
        report(wheel, 0.0)
        assert wheel.is_held == (speed > slowest)


def test_a_wheel_is_held_once_it_has_missed_three_ticks_at_its_recent_speed():
    wheel = rolling_wheel()
    for _ in range(20):
        report(wheel, 0.15 * STEP)
    recent = 0.15 + 0.15 * (0.4 / (0.4 + STEP)) ** 20
    while not wheel.is_held:
        wheel.count(0.0, 0.001, tick=0.01)
    assert wheel.standing == approx(0.03 / recent, abs=0.0015)


@pytest.mark.parametrize(("tick", "smoothing"), [(TICK, 0.065), (0.03, 0.13), (0.3, 0.35)])
def test_coarse_ticks_are_smoothed_for_longer(tick, smoothing):
    wheel = rolling_wheel()
    wheel.count(0.4 * STEP, STEP, tick)
    assert wheel.speed == approx(0.3 + 0.1 * STEP / (smoothing + STEP))


@pytest.mark.parametrize(("target", "margin"), [(0.6, 0.3), (0.1, 0.2)])
def test_an_encoder_counts_backward_beyond_a_margin_and_after_a_time(target, margin):
    for speed, is_backward in ((-0.9 * margin, False), (-1.4 * margin, True)):
        wheel = WheelLoop(Motor(2.0, -0.2))
        wheel.aim(target)
        seen = []
        for _ in range(25):
            report(wheel, speed * STEP)
            seen.append(wheel.counts_backward)
        assert not any(seen[:14]) and seen[-1] == is_backward
