"""The setup's legs keep its pace and the user's limits."""

import math
import os
import random

import pytest
from pytest import approx

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import WheelSpeedSettings
from diff_odom.tools.setup.pace import Limits

from support.odometry import settings

SEED = 1000 * int(os.environ.get("DIFF_ODOM_SEED", "0"))


def limits_of(radius=0.05, **values):
    return Limits(settings(WheelSpeedSettings, **{"wheel_separation": 0.3, **values}), radius)


@pytest.mark.parametrize("seed", range(40))
def test_each_leg_makes_its_way_within_every_limit(seed):
    pick = random.Random(SEED + seed).uniform
    speed, rate, wheel, separation = pick(0.02, 0.4), pick(0.1, 2), pick(1, 9), pick(0.1, 0.9)
    values = {"linear.x.max_velocity": speed, "angular.z.max_velocity": rate}
    limits = limits_of(wheel_separation=separation, max_wheel_speed=wheel, **values)
    limits.slowest_turn_rate, limits.own_separation = pick(0, 2), separation * pick(0.4, 1)
    metres, angle, share = pick(0.1, 2), pick(-3, 3), pick(0.3, 1)
    legs = limits.straight(metres, share), limits.curve(metres, angle), limits.spin(angle, share)
    for leg, way in zip(legs, [(metres, 0), (metres, angle), (0, angle)]):
        assert (leg.linear * leg.seconds, leg.angular * leg.seconds) == approx(way)
        assert leg.linear <= min(speed, 0.2) and abs(leg.angular) <= rate
        assert leg.linear + abs(leg.angular) * separation / 2 <= wheel * 0.05
    assert [leg.share_of_pace for leg in legs] == approx(
        [share, legs[1].linear / limits.speed, share]
    )


def test_without_limits_it_goes_at_its_own_pace():
    assert (limits_of().speed, limits_of().turn_rate) == (0.2, 1.0)
    assert limits_of(wheel_separation=0.8).turn_rate == approx(0.6)
    curve = limits_of().curve(1.0, 1.0)
    assert curve.linear + 0.15 * curve.angular == approx(0.2)
    assert limits_of(None, max_wheel_speed=5).speed < 5 * 0.015


def test_a_ramp_keeps_the_limits_of_both_axes():
    values = {"linear.x.max_acceleration": 0.2, "linear.x.max_deceleration": 0.4}
    limits = limits_of(**values, **{"angular.z.max_jerk": 3.0})
    straight, spin = map(limits.ramp_for, (limits.straight(1), limits.spin(-1, 0.5)))
    assert (straight.speeding(1), straight.slowing(1), straight.jerk) == approx((1, 2, math.inf))
    assert (spin.speeding(1), spin.jerk) == approx((4, 6))


@pytest.mark.parametrize("name", ["linear.x.max_velocity", "angular.z.min_velocity"])
def test_limits_that_forbid_the_course_are_refused(name):
    with pytest.raises(DiffOdomError, match="forbid"):
        limits_of(**{name: 0.0})
