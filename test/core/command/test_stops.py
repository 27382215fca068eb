"""The permission to drive, the ceiling on the output's rate, and what the last stage sends."""

import itertools
import math
import random

import pytest
from pytest import approx

from diff_odom.core.command.commander import Commander
from diff_odom.core.command.motors import Motors
from diff_odom.core.command.permission import EStop, Permission
from diff_odom.core.command.schedule import Schedule
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import WheelSpeedSettings

from support.odometry import settings

RC = {"output_unit": "duty", "neutral_duty": 1500, "max_duty": 500, "max_wheel_speed": 10}


class Base:
    """As the node runs it, at 50 Hz and with a stream of commands."""

    def __init__(self, **values):
        self.now = 0.0
        self.commander = Commander(settings(WheelSpeedSettings, **values), Problems(), 0, 0, 0.5)
        self.permission = self.commander.permission

    def drives_after(self, seconds=6, command=(0.5, 0)):
        """The s until the first output that is no stop."""
        for step in range(round(seconds * 50)):
            self.now += 0.02
            self.commander.command(*command, self.now)
            if self.commander.output(self.now, self.now) != self.commander.motors.stop:
                return step / 50
        return math.inf


@pytest.mark.parametrize(("has_sender", "delay"), [(False, 0.5), (True, 3.5)])
def test_a_start_and_a_pause_wait_for_what_e_stop_says(has_sender, delay):
    base = Base()
    base.permission.has_sender = has_sender
    assert base.drives_after() == approx(delay, abs=0.05)
    base.now += 2
    assert base.drives_after() == approx(delay, abs=0.05)


def test_a_false_that_queued_during_a_pause_is_no_permission():
    base = Base()
    base.permission.hear(False, 0)
    assert base.drives_after() == 0
    base.now += 3
    base.permission.hear(False, base.now)
    assert base.drives_after(2.5) == math.inf
    base.permission.hear(True, base.now)
    assert base.drives_after() == math.inf


def test_a_command_that_came_once_during_the_wait_is_followed_after_it():
    commander = Base(cmd_vel_timeout=0).commander
    commander.command(0.5, 0, 0.1)
    outputs = [commander.output(step / 10, step / 10) for step in range(1, 8)]
    assert (outputs[0], outputs[-1]) == ((0, 0), (5, 5))


def test_a_latched_false_of_unknown_age_does_not_meet_the_timeout():
    base = Base(e_stop_timeout=0.5)
    base.permission.hear(False, 0, latched=True)
    assert base.drives_after() == math.inf
    base.permission.hear(False, base.now)
    assert base.drives_after() == 0


def test_with_a_timeout_a_first_false_is_waited_for_and_a_later_one_is_not():
    silent, heard = Permission(0, 0.5), Permission(0, 0.5)
    states = [silent.state(step / 4, timeout=1) for step in range(16)]
    assert states == [EStop.UNKNOWN] * 14 + [EStop.EXPIRED] * 2
    heard.hear(False, 0)
    states = [heard.state(step / 4, timeout=1) for step in range(7)]
    assert states == [EStop.RELEASED] * 5 + [EStop.EXPIRED] * 2


def test_a_first_command_that_is_found_late_extends_the_wait_for_e_stop():
    permission = Permission(0, 0.5)
    permission.note_command(0.4)
    states = [permission.state(now, timeout=0) for now in (0.4, 0.6, 0.7)]
    assert states == [EStop.UNKNOWN, EStop.UNKNOWN, EStop.RELEASED]


def test_an_output_that_is_held_back_is_due_when_the_rate_allows_it():
    schedule = Schedule(settings(WheelSpeedSettings, command_rate=5, max_command_rate=10))
    assert schedule.admits(1.0, is_stop=False) and schedule.due == approx(1.2)
    assert not schedule.admits(1.05, is_stop=False) and schedule.due == approx(1.1)
    assert schedule.admits(1.06, is_stop=True) and not schedule.admits(1.07, is_stop=True)


@pytest.mark.parametrize(
    ("most", "answer", "due"), [(0, 1.02, 1.17), (0, 1.08, 1.2), (0, 1.13, 1.2), (10, 1.13, 1.23)]
)
def test_the_answer_to_a_command_stands_in_for_an_output_that_is_nearly_due(most, answer, due):
    schedule = Schedule(settings(WheelSpeedSettings, command_rate=10, max_command_rate=most))
    assert schedule.admits(1.0, is_stop=False) and schedule.admits(answer, is_stop=False)
    assert schedule.due == approx(due)
    schedule.configure(settings(WheelSpeedSettings, command_rate=50))
    assert schedule.due == approx(answer + 0.02)


@pytest.mark.parametrize(("output_type", "top"), [("Int16", 100), ("Float32", 100.7)])
def test_a_whole_duty_is_not_rounded_up_past_max_duty(output_type, top):
    values = RC | {"neutral_duty": 0, "max_duty": 100.7, "output_type": output_type}
    assert Motors(settings(WheelSpeedSettings, **values)).wired((200, -200)) == (top, -top)


def test_every_stop_of_an_rc_driver_is_its_neutral():
    commander = Commander(settings(WheelSpeedSettings, **RC), Problems(), 0, 0)
    outputs = []
    for linear in (0.5, -0.5, 9, 0):
        commander.command(linear, 0, 0)
        outputs.append(commander.output(0, 0)[0])
    assert outputs == [1750, 1250, 2000, 1500]


@pytest.mark.parametrize("first", [0, 100])
def test_random_streams_keep_the_permission_the_rate_and_the_range(first):
    for seed in range(first, first + 100):
        check_stops(random.Random(seed))


def check_stops(pick):
    timeout, rate = pick.choice([0, 0.1, 0.5]), pick.choice([0, 5, 10, 30])
    neutral, top = pick.choice([0, 90, 1500]), pick.uniform(50, 500)
    values = RC | {"neutral_duty": neutral, "max_duty": top, "min_duty": pick.uniform(0, 40)}
    values |= {"e_stop_timeout": timeout, "max_command_rate": rate}
    values |= {"output_type": pick.choice(["Int16", "Float32"]), "invert_left_motor": top > 200}
    values |= {"linear.x.max_acceleration": pick.choice([0, 1])}
    robot = settings(WheelSpeedSettings, **values)
    commander, schedule, stop = Commander(robot, Problems(), 0, 0), Schedule(robot), (neutral,) * 2
    now, pressed, released, sent = 0.0, False, -math.inf, [(-math.inf, stop)]
    for _ in range(400):
        now += pick.choice([0.001, 0.02, 0.05] * 30 + [2])
        if pick.random() < 0.3:
            pressed = pick.random() < 0.1
            released = released if pressed else now
            commander.permission.hear(pressed, now)
        commander.command(pick.choice([0, 1, 1]) * pick.uniform(-2, 2), 0, now)
        output = commander.output(now, now)
        if schedule.admits(now, output == stop):
            sent.append((now, output))
        if pressed or (timeout and now - released > timeout):
            assert sent[-1][1] == stop
        assert all(abs(each - neutral) <= top + 1e-9 for each in output)
    for (before, old), (after, new) in itertools.pairwise(sent):
        assert not rate or after - before >= 1 / rate - 1e-9 or new == stop != old
    assert any(output != stop for _, output in sent)


@pytest.mark.parametrize("unit", ["rad/s", "rpm", "duty"])
def test_whole_outputs_never_pass_a_velocity_limit(unit):
    pick = random.Random(0)
    for _ in range(500):
        linear, angular, size = pick.uniform(0.1, 1), pick.uniform(0.1, 2), pick.uniform(0.9, 1.1)
        values = {"linear.x.max_velocity": linear, "angular.z.max_velocity": angular}
        values |= {"output_type": "Int16", "output_unit": unit, "max_wheel_speed": 12}
        values |= {"max_duty": 255, "left_wheel_radius_multiplier": size}
        commander = Commander(settings(WheelSpeedSettings, **values), Problems(), 0, 0)
        commander.command(pick.uniform(-2, 2), pick.uniform(-4, 4), 0)
        per_unit = 0.1 * {"rad/s": 1, "rpm": math.tau / 60, "duty": 12 / 255}[unit]
        left, right = (each * per_unit for each in commander.output(0, 0))
        assert abs(left * size + right) / 2 <= linear + 1e-8
        assert abs(right - left * size) / 0.5 <= angular + 1e-8


def test_the_last_stage_lets_nothing_out_of_the_range():
    pick, motors = random.Random(0), Motors(settings(WheelSpeedSettings, **RC))
    for value in [math.nan, math.inf, *(pick.uniform(-2000, 2000) for _ in range(200))]:
        assert all(1000 <= each <= 2000 for each in motors.wired((value, -value)))
