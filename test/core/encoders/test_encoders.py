"""One fault of the encoders or their clock at a time."""

import itertools
import math
import random

import pytest
from pytest import approx

from support.odometry import WHEELS, Odometer, ns

TICKS = {"ticks_per_revolution": 1000}


@pytest.mark.parametrize(
    ("values", "samples", "x"),
    [
        ({**TICKS, "encoder_wrap": 65536}, "1.0:32760,32760 1.1:-32766,-32766", 0.006283),
        ({**TICKS, "encoder_wrap": 65536}, "1.0:-32766,-32766 1.1:32760,32760", -0.006283),
        ({"encoder_wrap": math.tau}, "1.0:3.1,3.1 1.1:-3.1,-3.1", 0.008319),
    ],
)
def test_a_declared_rollover_is_no_event(values, samples, x):
    odometer = Odometer(**values).play(samples)
    assert odometer.pose == approx((x, 0, 0), abs=1e-6)
    assert not odometer.warnings


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("low", [-32768, 0])
def test_an_undeclared_rollover_loses_nothing_and_the_span_is_proposed(direction, low):
    odometer = Odometer(**TICKS)
    for step in range(-5, 6):
        counts = [low + (direction * step * 100 + ahead) % 65536 for ahead in (7, 230)]
        odometer.send(2 + step / 10, counts)
    assert odometer.pose == approx((direction * 0.628319, 0, 0), abs=1e-6)
    (warning,) = odometer.warnings
    assert "encoder_wrap: 65536" in warning


def test_a_restarting_board_costs_one_warning_and_no_spike():
    odometer = Odometer().play("1.0:200,200 1.1:201,201 1.2:0,0 1.3:1,1")
    assert odometer.pose == approx((0.2, 0, 0))
    assert max(abs(output.twist[0]) for output in odometer.outputs) == approx(1.0)
    (warning,) = odometer.warnings
    assert "restarted" in warning


@pytest.mark.parametrize(
    ("samples", "x"),
    [
        pytest.param("1.0:50,50 1.1:51,51 5.0:0,0 5.1:1,1", 0.2, id="a slow restart"),
        pytest.param("1:0,0 2:10,10 3:0,0", 0.0, id="out and back"),
        pytest.param("1.0:50,50 1.1:51,51 5.0:80,80", 3.0, id="the link drops"),
        pytest.param("1.0:10,10 1.1:1e6,11 1.2:12,12", 0.2, id="a corrupt sample"),
        pytest.param("1.0:1e6,9 1.1:10,10 1.2:11,11 1.3:12,12", 0.2, id="a corrupt first sample"),
        pytest.param("1.0:0,0 1.0:1,1 1.1:2,2", 0.2, id="a stamp repeats"),
        pytest.param("1.0:0,0 1.2:2,2 1.1:1,1 1.3:3,3", 0.3, id="a late sample"),
    ],
)
def test_true_travel_is_kept_and_false_travel_is_not(samples, x):
    odometer = Odometer().play(samples)
    assert odometer.pose == approx((x, 0, 0))
    for before, after in itertools.pairwise(odometer.outputs):
        assert before.stamp < after.stamp
        assert after.pose.x >= before.pose.x or x == 0


def test_a_stamp_far_in_the_future_is_not_passed_on():
    odometer = Odometer().play("1.0:0,0 1.1:1,1").send(9e8, [2, 2], arrival=1.2).play("1.3:3,3")
    assert odometer.pose == approx((0.3, 0, 0))
    assert [output.stamp for output in odometer.outputs] == [ns(1.0), ns(1.1), ns(1.3)]


def test_the_covariance_grows_where_travel_could_not_be_known():
    seen = Odometer().play("1.0:50,50 1.1:51,51 1.2:52,52").covariance
    unseen = Odometer().play("1.0:50,50 1.1:51,51 5.0:0,0 5.1:1,1").covariance
    assert unseen.xx > 1 > 1000 * seen.xx
    assert unseen.aa > 100 * seen.aa


@pytest.mark.parametrize("zeros_first", [False, True])
def test_of_two_sources_the_one_that_moves_is_believed(zeros_first):
    samples = "1.00:50,50 1.05:0,0 1.10:51,51 1.15:0,0 1.20:52,52"
    odometer = Odometer().play("0.95:0,0 " * zeros_first + samples)
    assert odometer.pose == approx((0.2, 0, 0))
    assert any("second source" in warning for warning in odometer.warnings)


def test_a_reset_simulator_carries_on():
    odometer = Odometer().play("100.0:50,50 100.1:51,51 0.1:0,0 0.2:1,1")
    assert odometer.pose == approx((0.2, 0, 0))
    assert odometer.outputs[-1].stamp == ns(0.2)


def test_samples_without_a_stamp_are_stamped_on_arrival():
    odometer = Odometer().send(0, [0, 0], arrival=50).send(0, [1, 1], arrival=50.1)
    assert [output.stamp for output in odometer.outputs] == [ns(50), ns(50.1)]
    assert odometer.pose == approx((0.1, 0, 0))


def test_a_frozen_stamp_does_not_silence_the_output():
    odometer = Odometer()
    for step in range(20):
        odometer.send(5, [step, step], arrival=5 + step / 10)
    assert (odometer.outputs[-1].pose.x, odometer.twist[0]) == approx((1.9, 1.0))
    assert "stamp_source: arrival" in odometer.warnings[0]


@pytest.mark.parametrize(("source", "stamp"), [("header", 12.1), ("arrival", 1000.11)])
def test_a_clock_that_counts_from_boot_times_the_twist(source, stamp):
    odometer = Odometer(stamp_source=source)
    odometer.send(12.0, [0, 0], arrival=1000).send(12.1, [1, 1], arrival=1000.11)
    assert (odometer.pose.x, odometer.twist[0]) == approx((0.1, 1.0))
    assert odometer.outputs[-1].stamp == ns(stamp)
    named = ["stamp_source" in text and "use_sim_time" in text for text in odometer.warnings]
    assert named == ([True] if source == "header" else [])


def test_ticks_taken_for_radians_are_named_and_move_nothing():
    odometer = Odometer()
    for step in range(50):
        odometer.send(1 + step / 50, [100 * step] * 2)
    assert any("ticks_per_revolution" in warning for warning in odometer.warnings)
    assert odometer.pose == (0, 0, 0)


def test_the_guard_can_be_turned_off():
    odometer = Odometer(max_plausible_speed=0).play("1.0:200,200 1.1:201,201 1.2:0,0")
    assert odometer.pose.x == approx(-20)


def test_a_count_that_leaps_and_goes_on_is_not_counted():
    odometer = Odometer()
    for step in range(100):
        odometer.send(1 + step / 50, [step / 20, step / 20 + 5 * (step >= 50)])
    assert odometer.pose == approx((0.49, 0, 0), abs=0.006)
    assert "jumped" in odometer.warnings[0]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(lambda angle: min(angle, 7), "'b' stands"), (lambda angle: -angle, "'b' counts the other")],
)
def test_of_two_joints_on_a_side_the_faulty_one_is_named_and_left_out(spoil, words):
    odometer = Odometer(left_wheel_names=["a", "b"], right_wheel_names=["c", "d"])
    for step in range(401):
        angle = step / 20
        odometer.send(1 + step / 50, [angle, spoil(angle), angle, angle], names="abcd")
    assert odometer.pose.x == approx(2, abs=0.03) and abs(odometer.pose.yaw) < 0.05
    (warning,) = odometer.warnings
    assert words in warning


def test_steps_are_summed_also_when_a_partner_is_late():
    odometer = Odometer(encoder_increments=True)
    for step in range(11):
        odometer.send(1 + step / 10, [1], names=WHEELS[:1])
        if step != 5:
            odometer.send(1.002 + step / 10, [2 if step == 6 else 1], names=WHEELS[1:])
    assert odometer.pose == approx((1, 0, 0))


def test_single_channel_counts_take_their_direction_from_the_last_command_that_had_one():
    odometer = Odometer(single_channel_encoders=True).play("1.0:0,0 1.1:1,1")
    for command, samples in (((-1, 0), "1.2:2,2"), ((0, 0), "1.3:3,3"), ((0, 1), "1.4:4,4")):
        odometer.estimator.wheels.command(*command)
        odometer.play(samples)
    assert odometer.pose == approx((-0.1, 0, 0.4))


@pytest.mark.parametrize("seed", range(30))
def test_a_restart_behind_a_pulled_cable_is_no_rollover(seed):
    """At the old speed, the counts would have reached a power of two just as the gap ends."""
    rng = random.Random(seed)
    span, speed = 2 ** rng.choice([12, 14, 16]), rng.randint(20, 50)
    missed, coasted = rng.randint(25, 38), rng.choice([0, rng.randint(1, 20)])
    odometer = Odometer(**TICKS)
    for step in range(-20, 1):
        odometer.send(2 + step * 0.03, [span + (step - missed) * speed] * 2)
    before = odometer.pose
    for step in range(missed, missed + 20):
        odometer.send(2 + step * 0.03, [coasted] * 2)
    assert odometer.pose == approx(before)
    assert not any("encoder_wrap" in warning for warning in odometer.warnings)
