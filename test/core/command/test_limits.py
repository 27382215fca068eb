"""No output exceeds a limit. benchmarks/limits.py runs the same on many more streams."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from diff_odom.core.command.limiter import Limiter, longest_stop
from diff_odom.core.command.motors import Motors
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


@pytest.mark.parametrize(
    ("axis", "limits", "speed", "phases"),
    [
        ("linear.x", {"max_acceleration": 1, "max_deceleration": 0.5}, 0.25, (0.5, 1, 1)),
        ("linear.x", {"max_acceleration": 1, "max_acceleration_reverse": 2}, 1, (1, 2, 2)),
        ("linear.x", {"max_velocity": 0.1, "min_velocity": -0.5}, 1, (1, 0, 2)),
        ("angular.z", {}, 0, (8**0.5, 0, 4)),  # up to 4 rad/s, by max_plausible_speed
    ],
)
def test_a_stop_under_a_jerk_limit_may_take_as_long_as_its_three_phases(
    axis, limits, speed, phases
):
    values = {f"{axis}.{name}": value for name, value in (limits | {"max_jerk": 2}).items()}
    robot = settings(WheelSpeedSettings, max_plausible_speed=1, **values)
    assert longest_stop((speed, 0), robot) == pytest.approx(sum(phases) + 0.4)
