"""No output exceeds a limit. benchmarks/limits.py runs the same on many more streams."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from diff_odom.core.command.commander import Commander
from diff_odom.core.command.limiter import Limiter, longest_stop
from diff_odom.core.command.motors import Motors
from diff_odom.core.command.schedule import Schedule
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import WheelSpeedSettings

from support.odometry import settings
from support.streams import check_stream

LIMITS = {"linear.x.max_velocity": 0.5, "angular.z.max_velocity": 1.5, "max_wheel_speed": 6}


@pytest.mark.parametrize("first", [0, 300, 600])
def test_every_output_of_random_streams_is_within_the_limits(first):
    for seed in range(first, first + 300):
        check_stream(seed)


@given(st.floats(), st.floats())
def test_the_limiter_holds_whatever_it_is_given(linear, angular):
    limiter = Limiter(settings(WheelSpeedSettings, **LIMITS))
    linear, angular = limiter.limit((linear, angular), False, 0.02)
    assert abs(linear) <= 0.5 + 1e-12 and abs(angular) <= 1.5 + 1e-12
    assert abs(linear) + abs(angular) / 4 <= 0.6 + 1e-12


@pytest.mark.parametrize(("braking", "seconds"), [(math.inf, 0), (0.5, 1.4)])
def test_the_limiter_ends_a_stop_that_the_ramp_does_not(braking, seconds):
    limiter = Limiter(settings(WheelSpeedSettings, **{"linear.x.max_deceleration": braking}))
    limiter.limit((0.5, 0), False, 0.02)
    speeds = [limiter.limit((0.5, 0), True, 0.02)[0] for _ in range(200)]
    assert speeds.index(0) * 0.02 == pytest.approx(seconds, abs=0.03)
    assert not any(speeds[speeds.index(0) :])


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_whole_output_is_rounded_down_where_a_larger_wheel_would_pass_the_limit(side):
    values = {"output_type": "Int16", f"{side}_wheel_radius_multiplier": 1.3}
    motors = Motors(settings(WheelSpeedSettings, **values, **{"linear.x.max_velocity": 1.0}))
    outputs = motors.outputs(motors.speeds((1.0, 0.0)))  # of 7.7 and 10 rad/s
    assert sorted(outputs) in ([7, 10], [8, 9])


@pytest.mark.parametrize(("side", "wired"), [("left", (-2, 3)), ("right", (2, -3))])
def test_an_inverted_motor_gets_the_other_sign(side, wired):
    motors = Motors(settings(WheelSpeedSettings, **{f"invert_{side}_motor": True}))
    assert motors.wired((2, 3)) == wired


def test_a_stop_under_a_jerk_limit_may_take_as_long_as_its_three_phases():
    values = {"linear.x.max_acceleration": 1, "linear.x.max_deceleration": 0.5}
    limits = settings(WheelSpeedSettings, **values, **{"linear.x.max_jerk": 2})
    assert longest_stop((0.25, 0), limits) == pytest.approx(0.5 + 1 + 1 + 0.4)


def test_an_output_that_is_held_back_is_due_when_the_rate_allows_it():
    schedule = Schedule(settings(WheelSpeedSettings, command_rate=5, max_command_rate=10))
    assert schedule.admits(1.0, is_stop=False) and schedule.due == pytest.approx(1.2)
    assert not schedule.admits(1.05, is_stop=False) and schedule.due == pytest.approx(1.1)
    assert schedule.admits(1.06, is_stop=True) and not schedule.admits(1.07, is_stop=True)


@pytest.mark.parametrize(("speed", "is_reported"), [(0.01, True), (0.5, False), (1e-4, False)])
def test_only_a_meant_speed_that_rounds_to_zero_is_reported(speed, is_reported):
    problems = Problems()
    commander = Commander(settings(WheelSpeedSettings, output_type="Int16"), problems, 0, 0)
    commander.command(speed, 0, 0.01)
    commander.output(0.02, 0.02)
    assert bool(problems.summary()) == is_reported
