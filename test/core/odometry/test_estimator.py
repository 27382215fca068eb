"""Good samples in, poses and twists out."""

import math
import random

import pytest
from pytest import approx

from diff_odom.core.odometry.throttle import Throttle

from support.odometry import WHEELS, Odometer, ns, settings

NAN = math.nan
LEFT, RIGHT = WHEELS


def test_counters_may_start_anywhere():
    first, second = Odometer().play("1.0:500,480 1.1:501,481").outputs
    assert first.pose == (0, 0, 0)
    assert (*second.pose, second.twist[0]) == approx((0.1, 0, 0, 1.0))
    assert (first.stamp, second.stamp) == (ns(1.0), ns(1.1))


def test_one_large_step_follows_the_arc():
    assert Odometer().play("1:0,0 2:0,7.853981634").pose == approx((0.25, 0.25, math.pi / 2))


def test_the_integrator_can_be_chosen():
    odometer = Odometer(integrator="point_and_shoot").play("1:0,0 2:0,7.853981634")
    assert odometer.pose == approx((0, math.pi / 8, math.pi / 2), abs=1e-9)


def test_joints_may_change_order_and_others_may_hold_nan():
    odometer = Odometer().play("1:0,0").send(2, [2, NAN, 1], [NAN] * 3, [RIGHT, "arm", LEFT])
    assert (odometer.pose.yaw, odometer.twist[0]) == approx((0.2, 0.15))
    assert not odometer.warnings


def test_messages_without_our_wheels_or_with_short_arrays_are_passed_over():
    odometer = Odometer().play("1:0,0")
    odometer.send(1.2, [7], names=["arm"]).send(1.4, [], names=[]).send(1.5, []).send(1.6, [9])
    assert odometer.play("2:1,1").pose == approx((0.1, 0, 0))
    assert len(odometer.outputs) == 2


@pytest.mark.parametrize("bad", ["nan", "inf", "-inf", "1e300"])
def test_a_reading_that_is_no_number_loses_nothing(bad):
    odometer = Odometer().play(f"1.0:0,0 1.1:{bad},1 1.2:2,2")
    assert (odometer.pose.x, odometer.twist[0]) == approx((0.2, 1.0))
    assert odometer.problems.dropped.total() == 1


@pytest.mark.parametrize("skew", [0, 0.003])
def test_wheels_in_messages_of_their_own_do_not_zigzag(skew):
    odometer = Odometer()
    for step in range(10):
        if step != 5:  # one is lost
            odometer.send(1 + step / 10, [step], names=[LEFT])
        odometer.send(1 + step / 10 + skew, [step], names=[RIGHT])
    assert odometer.pose.x == approx(0.9)
    assert {output.pose[1:] for output in odometer.outputs} == {(0, 0)}


@pytest.mark.parametrize("rate", [10, 50])
def test_velocities_alone_are_integrated_on_request(rate):
    asked, unasked = Odometer(position_feedback=False), Odometer()
    for step in range(rate + 1):
        for odometer in (asked, unasked):
            odometer.send(1 + step / rate, [], [10, 10])
    assert asked.pose == approx((1, 0, 0))
    assert not asked.warnings
    assert "position_feedback: false" in unasked.warnings[0]


def test_the_twist_is_in_the_robots_own_frame():
    odometer = Odometer(initial_pose=[0, 0, math.pi / 2]).play("1:0,0 2:-10,-10")
    assert odometer.pose == approx((0, -1, math.pi / 2))
    assert odometer.twist == approx((-1, 0, 0))


def test_crossing_pi_is_no_event():
    odometer = Odometer(initial_pose=[0, 0, 3.1]).play("1.0:0,0 1.1:-0.25,0.25")
    assert (odometer.pose.yaw, odometer.twist[2]) == approx((3.2, 1.0))


def test_the_joints_of_a_side_are_averaged():
    odometer = Odometer(
        left_wheel_names=["a", "b"], right_wheel_names=["c", "d"], wheel_separation_multiplier=1.5
    )
    odometer.send(1, [0, 0, 0, 0], names="abcd").send(2, [-0.5, -1.5, 1, 1], names="abcd")
    assert odometer.pose == approx((0, 0, 0.266667), abs=1e-6)


@pytest.mark.parametrize(
    ("values", "samples", "end"),
    [
        ({"invert_left_encoder": True}, "1:0,0 2:-1,1", (0.1, 0, 0)),
        ({"invert_right_encoder": True}, "1:0,0 2:1,-1", (0.1, 0, 0)),
        ({"ticks_per_revolution": 1000}, "1:0,0 2:1000,1000", (0.628319, 0, 0)),
        ({"left_wheel_radius_multiplier": 2}, "1:0,0 2:1,2", (0.2, 0, 0)),
        ({"base_frame_offset": 0.1}, "1:0,0 2:-7.853981634,7.853981634", (-0.2, 0, math.pi)),
    ],
)
def test_the_robots_build_is_accounted_for(values, samples, end):
    assert Odometer(**values).play(samples).pose == approx(end, abs=1e-6)


def test_a_base_frame_ahead_of_the_axle_moves_sideways_in_a_turn():
    assert Odometer(base_frame_offset=0.1).play("1:0,0 2:-5,5").twist == approx((0, 0.2, 2))


def test_a_new_radius_applies_from_the_next_step():
    odometer = Odometer().play("1:0,0 11:100,100")
    odometer.estimator.configure(settings(wheel_radius=0.11))
    assert odometer.play("12:101,101").pose.x == approx(10.11)


def test_the_twist_is_travel_over_time_not_a_mean_of_ratios():
    assert Odometer().play("1.000:0,0 1.019:0.1,0.1 1.020:0.2,0.2").twist[0] == approx(1.0)


def test_the_twist_spans_the_fewest_samples_that_cover_the_window():
    odometer = Odometer(velocity_window=0.2).play("1.0:0,0 1.1:5,5 1.2:6,6 1.3:9,9")
    assert odometer.twist[0] == approx(0.4 / 0.2)


def test_the_twist_may_come_from_the_reported_velocities():
    odometer = Odometer(twist_source="velocity").send(1, [0, 0], [0, 0]).send(2, [1, 1], [2, 4])
    assert (odometer.pose.x, *odometer.twist) == approx((0.1, 0.3, 0, 0.4))


@pytest.mark.parametrize(("factor", "unit"), [(0.1, "m/s"), (100, "mm/s"), (1, None)])
def test_velocities_in_another_unit_are_named_when_they_are_in_use(factor, unit):
    used, unused = Odometer(twist_source="velocity"), Odometer()
    for step in range(100):
        for odometer in (used, unused):
            odometer.send(1 + step / 20, [step / 4] * 2, [5 * factor] * 2)
    assert [f"probably in {unit}." in text for text in used.warnings] == ([True] if unit else [])
    assert not unused.warnings


def test_a_standing_robot_keeps_publishing_an_exact_zero_with_some_variance():
    odometer = Odometer()
    for step in range(100):
        odometer.send(1 + step / 50, [3.3, 4.4])
    assert [output.pose for output in odometer.outputs] == [(0, 0, 0)] * 100
    for output in odometer.outputs:
        variances = output.twist_covariance
        assert min(variances.xx, variances.yy, variances.aa) > 0


@pytest.mark.parametrize("input_rate", [50, 60, 200, 1000])
def test_the_rate_ceiling_holds_and_jitter_does_not_halve_it(input_rate):
    throttle, jitter = Throttle(50), random.Random(0)
    stamps = [1 + i / input_rate + jitter.uniform(-1e-3, 1e-3) for i in range(10 * input_rate)]
    assert sum(throttle.admits(ns(stamp)) for stamp in sorted(stamps)) == approx(500, abs=2)


def test_the_rate_ceiling_follows_a_clock_that_is_set_back():
    throttle = Throttle(10)
    assert [throttle.admits(ns(t)) for t in (100, 100.01, 0.1, 0.11)] == [True, False] * 2
