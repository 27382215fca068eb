import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from diff_odom.core.command.commander import Commander
from diff_odom.core.command.senders import Alternation
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import WheelSpeedSettings

from support.odometry import Odometer, settings


class Base:
    """A commander with a clock. `x` and `z` hold the limits of the two axes."""

    def __init__(self, x=(), z=(), **values):
        self.now, self.problems = 0.0, Problems()
        self.commander = Commander(self.settings(x, z, **values), self.problems, 0.0, 0.0)

    @staticmethod
    def settings(x=(), z=(), **values):
        values |= {f"linear.x.max_{name}": value for name, value in dict(x).items()}
        values |= {f"angular.z.max_{name}": value for name, value in dict(z).items()}
        return settings(WheelSpeedSettings, **values)

    def tick(self, command=None, seconds=0.02):
        self.now += seconds
        if command:
            self.commander.command(*command, self.now)
        return self.commander.output(self.now, self.now)

    def speeds(self, command, ticks):
        """The forward speed at each tick, in m/s."""
        return [sum(self.tick(command)) / 20 for _ in range(ticks)]


@pytest.mark.parametrize(
    ("values", "command", "wheels"),
    [
        ({}, (0.2, 0), (2, 2)),
        ({"wheel_separation": 0.4}, (1, 1), (8, 12)),  # as diff_drive_controller has it
        ({"max_wheel_speed": 10}, (1, 2), (10 / 3, 10)),
        ({"max_wheel_speed": 10}, (-1, -2), (-10 / 3, -10)),
        ({"linear.x.max_velocity": 0.5}, (1, 2), (2.5, 7.5)),
        ({"angular.z.max_velocity": 1}, (1, -2), (7.5, 2.5)),
        ({"linear.x.max_velocity": 0.5}, (-1, 0), (-5, -5)),
        ({"linear.x.min_velocity": 0}, (-1, 0), (0, 0)),
        ({"invert_left_motor": True}, (0.2, 0), (-2, 2)),
        ({"output_unit": "m/s"}, (0.2, 0), (0.2, 0.2)),
        ({"output_unit": "rpm"}, (0.1 * math.tau, 0), (60, 60)),
        ({"output_unit": "ticks/s", "ticks_per_revolution": 500}, (0.1 * math.tau, 0), (500, 500)),
    ],
)
def test_a_command_is_answered_at_once_and_keeps_its_curve(values, command, wheels):
    assert Base(**values).tick(command, seconds=0) == approx(wheels)


def test_a_commanded_arc_is_the_arc_reported():
    geometry = {
        "left_wheel_radius_multiplier": 0.9,
        "right_wheel_radius_multiplier": 1.2,
        "wheel_separation_multiplier": 1.5,
    }
    wheels = Base(**geometry).tick((0.4, -0.7))
    assert Odometer(**geometry).send(1, [0, 0]).send(2, wheels).twist == approx((0.4, 0, -0.7))


def test_the_watchdog_stops_and_the_next_command_works_at_once():
    base = Base()
    assert base.tick((0.5, 0), 0) == base.tick(seconds=0.499) == (5, 5)
    assert base.tick(seconds=0.001) == (0, 0)
    assert set(base.speeds(None, 100)) == {0}
    assert base.tick((0.5, 0)) == (5, 5)


def test_the_watchdog_brakes_within_the_limit():
    base = Base(x={"deceleration": 1})
    base.tick((1, 0), 0)
    speeds = base.speeds(None, 80)
    assert max(a - b for a, b in itertools.pairwise(speeds)) == approx(0.02)
    assert speeds[-1] == 0


def test_without_a_timeout_a_command_holds():
    base = Base(cmd_vel_timeout=0)
    assert base.tick((0.2, 0)) == base.tick(seconds=1e6) == (2, 2)


@pytest.mark.parametrize("bad", [(math.nan, 0), (0, math.inf), (-1e308, 1e308)])
def test_a_command_that_is_no_number_does_not_feed_the_watchdog(bad):
    base = Base()
    base.tick((0.2, 0), 0)
    assert [base.tick(bad, 0.2) for _ in range(3)] == [(2, 2), (2, 2), (0, 0)]
    assert base.problems.dropped.total() == 3


@pytest.mark.parametrize("direction", [1, -1])
def test_speeding_up_and_braking_have_their_own_limits_in_both_directions(direction):
    base = Base(x={"acceleration": 2, "deceleration": 4})
    up = base.speeds((direction, 0), 30)
    down = base.speeds((0, 0), 30)
    assert (up[23], up[24], up[-1]) == approx((0.96 * direction, direction, direction))
    assert (down[11], down[12]) == approx((0.04 * direction, 0))


def test_a_jerk_limited_stop_ends_at_exactly_zero():
    base = Base(x={"acceleration": 1.8, "jerk": 2})
    speeds = base.speeds((1, 0), 150) + base.speeds((0, 0), 150)
    assert (speeds[149], min(speeds), max(speeds), speeds[-1]) == (1, 0, 1, 0)
    bends = [a - 2 * b + c for a, b, c in zip(speeds, speeds[1:], speeds[2:])]
    assert max(map(abs, bends)) / 0.02**2 <= 2 * (1 + 1e-6)


def test_a_lower_limit_applies_at_once():
    base = Base(x={"acceleration": 1})
    base.speeds((1, 0), 60)
    base.commander.configure(Base.settings(x={"acceleration": 1, "velocity": 0.5}))
    speeds = base.speeds((1, 0), 30)
    assert (speeds[0], speeds[-1]) == approx((0.5, 0.5))


@pytest.mark.parametrize("jump", [0, -50, 50])
def test_simulated_time_that_pauses_or_jumps_gives_no_burst_and_the_watchdog_fires(jump):
    base = Base(x={"acceleration": 1})
    before = base.speeds((1, 0), 10)[-1]
    stuck = base.now + jump
    speeds = [sum(base.commander.output(base.now + i / 50, stuck)) / 20 for i in range(1, 60)]
    assert max(speeds) <= before + 0.1 + 1e-9
    assert speeds[-1] == 0


velocities = st.integers(-20, 20).map(lambda tenths: tenths / 10)
ticks = st.lists(st.floats(0.001, 0.05), min_size=1, max_size=25)


@given(st.lists(st.tuples(velocities, velocities, ticks), max_size=10), st.sampled_from([0, 5]))
def test_wheel_speed_and_acceleration_limits_hold_together(commands, jerk):
    base = Base({"acceleration": 1, "jerk": jerk}, {"acceleration": 3}, max_wheel_speed=6)
    linear = angular = 0.0
    for *command, durations in commands:
        for seconds in durations:
            left, right = base.tick(command, seconds)
            assert max(abs(left), abs(right)) <= 6 + 1e-9
            new_linear, new_angular = DifferentialDrive(0.5).body_motion(left / 10, right / 10)
            assert abs(new_linear - linear) <= seconds + 1e-9
            assert abs(new_angular - angular) <= 3 * seconds + 1e-9
            linear, angular = new_linear, new_angular
    settled = [base.tick((1, 2)) for _ in range(300)][-1]
    assert settled == approx((2, 6))


def test_after_a_stall_it_sends_zeros_even_if_an_old_command_had_queued():
    base = Base({"acceleration": 0.25})
    assert base.speeds((0.5, 0), 150)[-1] == 0.5
    assert base.tick((0.5, 0), seconds=4) == (0, 0)
    assert set(base.speeds(None, 20)) == {0}
    assert base.speeds((0.5, 0), 1) == approx([0.005])


def test_a_command_that_no_limit_makes_plausible_is_refused():
    unlimited, limited = Base({"deceleration": 1}), Base({"deceleration": 1, "velocity": 1})
    assert (unlimited.tick((200, 0)), limited.tick((200, 0))) == ((0, 0), (10, 10))
    assert "max_plausible_speed" in unlimited.problems.summary()[0]


def test_a_limit_that_is_lowered_and_raised_again_is_left_by_a_ramp():
    base = Base({"acceleration": 0.5})
    base.speeds((0.8, 0), 100)
    base.commander.configure(base.settings({"acceleration": 0.5}, max_wheel_speed=2))
    assert base.speeds((0.8, 0), 2) == approx([0.2, 0.2])
    base.commander.configure(base.settings({"acceleration": 0.5}))
    assert base.speeds((0.8, 0), 2) == approx([0.21, 0.22])


@pytest.mark.parametrize(
    ("x", "z"),
    [
        ({"acceleration": 0.5}, {"acceleration": 4}),
        ({"acceleration": 4}, {"acceleration": 0.5}),
        ({"acceleration": 0.5}, {}),
        ({"acceleration": 0.5, "jerk": 2}, {"acceleration": 4}),
        ({"acceleration": 0.5}, {"acceleration": 4, "jerk": 2}),
        ({"acceleration": 0.5, "jerk": 1}, {"acceleration": 4, "jerk": 3}),
    ],
)
def test_on_request_the_curve_holds_during_a_ramp(x, z):
    base = Base(x, z, preserve_turning_radius=True)
    outputs = [base.tick(command) for command in [(0.5, 1)] * 150 + [(0, 0)] * 150]
    assert [right for _, right in outputs] == approx([3 * left for left, _ in outputs])
    assert (outputs[149], outputs[-1]) == (approx((2.5, 7.5)), (0, 0))
    steps = [abs(sum(b) - sum(a)) / 20 for a, b in itertools.pairwise(outputs)]
    assert max(steps) <= x["acceleration"] * 0.02 + 1e-9


def test_duty_starts_where_the_motors_do():
    base = Base(output_unit="duty", min_duty=55, max_duty=255, max_wheel_speed=10)
    outputs = [base.tick(command) for command in [(0.5, 0), (0, 0.4), (0, 0), (5, 0)]]
    assert outputs == [(155, 155), (-75, 75), (0, 0), (255, 255)]


@pytest.mark.parametrize("command", [(0, 1), (0.5, 0.3), (-0.1, -2), (0.4, 0)])
def test_both_nodes_agree_on_the_separation_of_a_turn(command):
    odometer = Odometer(spin_separation_multiplier=1.3)
    wheels = Base(spin_separation_multiplier=1.3).tick(command)
    assert odometer.send(1, [0, 0]).send(2, wheels).twist[::2] == approx(command)
    assert command[0] or wheels[1] == approx(1.3 * 2.5)


DUTY = {"output_unit": "duty", "min_duty": 55, "max_duty": 255}


def test_a_new_max_wheel_speed_is_a_limit_and_leaves_the_scale_of_the_duty():
    base = Base(**DUTY, max_wheel_speed=10)
    assert base.tick((0.5, 0)) == (155, 155)
    base.commander.configure(base.settings(**DUTY, max_wheel_speed=3))
    assert base.tick((0.5, 0)) == approx((115, 115))
    base.commander.configure(base.settings(**DUTY, max_wheel_speed=30))
    assert base.tick((1.5, 2)) == approx((155, 255))


@pytest.mark.parametrize(("top", "creep"), [(2, 0.002), (30, 0.01)])
def test_a_creeping_wheel_gets_no_duty(top, creep):
    base = Base(**DUTY, max_wheel_speed=top)
    assert base.tick((0.9 * creep, 0)) == (0, 0) and min(base.tick((1.1 * creep, 0))) > 55


@pytest.mark.parametrize(("limit", "duties"), [(0.6, [156, 156]), (0.503, [155, 156])])
def test_whole_duties_are_the_nearest_within_the_limit(limit, duties):
    base = Base({"velocity": limit}, **DUTY, max_wheel_speed=10, output_type="Int16")
    assert sorted(base.tick((0.503, 0))) == duties


def test_rounding_to_an_integer_does_not_pass_a_limit():
    assert Base(output_type="Int16", max_wheel_speed=9.6).tick((2, 0)) == (9, 9)
    assert Base(output_type="Int16", max_wheel_speed=20).tick((0.96, 0)) == (10, 10)


def test_reversing_has_limits_of_its_own():
    base = Base({"acceleration": 2, "acceleration_reverse": -0.2, "deceleration_reverse": 0.1})
    assert base.speeds((-1, 0), 50)[-1] == approx(-0.2)
    assert base.speeds((0, 0), 50)[-1] == approx(-0.1)
    assert base.speeds((1, 0), 60)[-1] == approx(0.4)


def test_a_slower_command_slows_it_while_the_clock_stands():
    base = Base({"acceleration": 1})
    base.speeds((1, 0), 60)
    speeds = []
    for step, linear in enumerate([0.3] * 75 + [0.8] * 25):
        base.commander.command(linear, 0, base.now + step / 50)
        speeds.append(base.commander.output(base.now + step / 50, base.now)[0] / 10)
    assert speeds[70:] == approx([0.3] * 30)


def test_an_e_stop_gives_zeros_at_once_and_then_a_ramp_from_rest():
    base = Base({"acceleration": 0.25}, cmd_vel_timeout=0)
    base.speeds((0.5, 0), 150)
    base.commander.permission.hear(True, base.now)
    assert set(base.speeds((0.5, 0), 10)) == {0}
    base.commander.permission.hear(False, base.now)
    assert base.speeds(None, 1) + base.speeds((0.5, 0), 2) == approx([0, 0.005, 0.01])


@pytest.mark.parametrize(("speed", "is_reported"), [(0.0047, True), (0.5, False), (1e-4, False)])
def test_only_a_meant_speed_that_rounds_to_zero_is_reported(speed, is_reported):
    base = Base(output_type="Int16", output_unit="rpm")
    base.tick((speed, 0))
    assert ("output_unit" in str(base.problems.summary())) == is_reported


def test_a_top_speed_of_zero_is_reported():
    assert "angular.z.max_velocity is 0" in Base(z={"velocity": 0}).problems.summary()[0]


def test_it_tells_whether_it_has_taken_a_command():
    commander = Base().commander
    assert commander.command(0.2, 0, 0) and not commander.command(math.nan, 0, 0)
    commander.permission.hear(True, 0)
    assert not commander.command(0.2, 0, 0)


def test_a_stall_is_a_pause_beyond_the_timeout_and_its_own_period():
    base = Base(command_rate=1)
    assert [base.tick((0.2, 0), seconds) for seconds in (1.4, 1.6)] == [(2, 2), (0, 0)]


def test_an_axis_does_not_move_away_from_a_new_target_past_the_wheels_limit():
    """The jerk limit alone would let it speed up further, while the turn needs the wheel."""
    base = Base({"acceleration": 1, "jerk": 0.5}, {"acceleration": 20}, max_wheel_speed=6)
    speed = base.speeds((0.6, 0), 52)[-1]
    left, right = base.tick((0.2, 1.6), 0.1)
    assert ((left + right) / 20, (right - left) / 5) == approx((speed, 0), abs=0.02)


def test_each_axis_ramps_on_its_own_within_the_limits():
    base = Base({"acceleration": 1}, {"acceleration": 10}, max_wheel_speed=20)
    base.tick((1, 1), 0.05)
    assert base.commander.twist == approx((0.05, 0.5))


def test_a_coarse_clock_that_has_just_ticked_does_not_count_as_standing():
    base = Base({"acceleration": 1})
    base.speeds((1, 0), 60)
    base.tick((0, 0), 0)
    wheels = [base.commander.output(base.now + step / 50, base.now)[0] for step in range(1, 20)]
    assert wheels[:12] == [10] * 12 and wheels[-1] == approx(10 - 7 * 0.2)


@pytest.mark.parametrize(
    ("speeds", "alternates"),
    [([0, 0.5] * 20, True), ([0, 0, 0, 0.1] * 10, True), ([0] * 10 + [0.5] * 10, False)],
)
def test_two_senders_show_in_commands_that_leap_to_and_fro(speeds, alternates):
    alternation = Alternation(0.5)
    seen = [alternation.add(speed, 0, step / 20) for step, speed in enumerate(speeds * 5)]
    assert any(seen) == alternates


@pytest.mark.parametrize(
    ("first", "second", "alternates"),
    [
        ((0, 0), (0, 0.1), True),
        ((0, 0), (0, 0.07), False),
        ((0, 0), (0.015, 0.06), True),
        ((0.3, 1), (0.3, 1.4), False),
        ((0.3, 1), (0.3, 1.7), True),
    ],
)
def test_a_leap_is_a_fifth_of_a_wheels_speed_and_no_jitter(first, second, alternates):
    alternation, commands = Alternation(0.5), [first, second] * 10
    seen = [alternation.add(*each, 1000 + step / 20) for step, each in enumerate(commands)]
    assert any(seen) == alternates
