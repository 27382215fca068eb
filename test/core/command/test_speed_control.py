import itertools

import numpy as np
import pytest
from pytest import approx

from diff_odom.core.command.wheel_loop import Motor, WheelLoop
from diff_odom.core.encoders.joints import JointReading

from support.motors import DutyRobot
from support.odometry import WHEELS, ns

AHEAD, STOP = (0.15, 0), (0, 0)


def follows(robot, command, seconds=3):
    """Within 3% after 1.5 s, with an overshoot below 35%."""
    wanted, before = np.array(robot.settings.wheel_speeds(*command)), np.abs(robot.speeds)
    rows = np.array(robot.run(command, seconds))
    shares = rows[:, 1:3] / wanted
    assert shares[rows[:, 0] > 1.5] == approx(1, abs=0.03)
    assert np.all(shares < 1.35 * np.maximum(1, before / np.abs(wanted)))


@pytest.mark.parametrize(
    ("rate", "latency", "time_constant"),
    list(itertools.product([20, 50, 100], [0.01, 0.05], [0.05, 0.08, 0.25])),
)
def test_motors_unlike_the_parameters_follow_and_then_stand(rate, latency, time_constant):
    robot = DutyRobot(rate, latency, time_constant)
    robot.run(STOP, 0.3)
    follows(robot, AHEAD)
    robot.battery = 0.85
    for command in (AHEAD, (0.15, 0.6), (-0.15, 0), (0, 1.5)):
        follows(robot, command)
    assert {row[3:] for row in robot.run(STOP, 1)} == {(0, 0)}
    follows(robot, (-0.12, 0))
    assert not robot.problems.summary()


def test_it_drives_straight_when_one_motor_cannot_keep_up():
    robot = DutyRobot()
    robot.run((0.33, 0), 4)
    assert robot.speeds == approx([8.68, 8.68], rel=0.02)
    assert abs(robot.angles[0] - robot.angles[1]) < 1
    assert not robot.problems.summary()


@pytest.mark.parametrize("speed", [0.03, 0.15, -0.3])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"encoders": [1, 0]}, "the right wheel is driven"),
        ({"encoders": [-1, 1]}, "invert_left_encoder"),
        ({"reporting": []}, "from the left and the right encoder"),
        ({"reporting": [0]}, "from the right encoder"),
        ({"battery": 0}, "the left and the right wheel"),
    ],
)
def test_a_fault_stops_both_motors_until_the_command_has_been_zero(fault, words, speed):
    robot = DutyRobot(**{"linear.x.max_acceleration": 0.5})
    robot.run((speed, 0), 2)
    healthy = {name: getattr(robot, name) for name in fault}
    vars(robot).update(fault)
    assert robot.run((speed, 0), 2)[-1][3:] == (0, 0)
    assert any(words in warning for warning in robot.problems.summary())
    vars(robot).update(healthy)
    assert {row[3:] for row in robot.run((speed, 0), 2)} == {(0, 0)}
    robot.run(STOP, 0.05)
    assert 0 < robot.run(AHEAD, 0.05)[-1][3] < 90
    follows(robot, AHEAD)


def test_without_counts_it_never_drives_and_starts_once_they_come():
    robot = DutyRobot()
    robot.reporting = []
    assert {row[3:] for row in robot.run(AHEAD, 3)} == {(0, 0)}
    assert "no counts" in robot.problems.summary()[0]
    robot.reporting = [0, 1]
    follows(robot, AHEAD)


@pytest.mark.parametrize("ticks", [20, 90, 1440])
@pytest.mark.parametrize("speed", [0.01, 0.05])
def test_slow_wheels_and_coarse_ticks_are_no_fault(ticks, speed):
    robot = DutyRobot(ticks_per_revolution=ticks)
    robot.run((speed, 0), 20)
    assert robot.angles == approx([20 * speed / 0.033] * 2, abs=0.7)
    assert not robot.problems.summary()


def test_a_wheel_that_stops_counting_does_not_keep_the_push_of_its_last_moment():
    wheel = WheelLoop(Motor(full_speed=1.0, lowest_effort=-0.2))
    wheel.aim(0.3)
    for travel, correction in [(0.006, 0.02)] * 100 + [(0.002, 0.3)] + [(0.0, 0.3)] * 5:
        wheel.advance(0.02, lag=0.1)
        wheel.count(travel, 0.02, tick=1e-4)
        wheel.correction = correction
    assert wheel.is_held and wheel.feedback() == approx(0.02, abs=0.005)


@pytest.mark.parametrize("keeps_counts", [False, True])
@pytest.mark.parametrize("latency", [0.02, 0.12])
@pytest.mark.parametrize("boot_time", [0.2, 0.35, 0.6])
def test_after_a_restart_of_the_board_it_goes_on_without_a_lunge(latency, keeps_counts, boot_time):
    robot = DutyRobot(33, latency)
    robot.run(AHEAD, 3)
    robot.restart_board(AHEAD, boot_time, keeps_counts)
    shares = np.array(robot.run(AHEAD, 3))[:, 1:3] / robot.settings.wheel_speeds(*AHEAD)
    assert shares.max() < 1.25 and shares[-1] == approx(1, abs=0.05)


def test_without_counts_the_motors_are_off_within_half_a_second_and_then_stay_off():
    robot = DutyRobot()
    robot.run(AHEAD, 2)
    robot.reporting = []
    assert robot.run(AHEAD, 0.3)[-1][3:] != (0, 0) and robot.run(AHEAD, 0.16)[-1][3:] == (0, 0)
    robot.run(AHEAD, 0.7)
    robot.reporting = [0, 1]
    assert {row[3:] for row in robot.run(AHEAD, 1)} == {(0, 0)}


def test_a_halt_leaves_nothing_of_the_corrections():
    robot = DutyRobot()
    robot.battery = 0.7
    start = robot.run(AHEAD, 3)
    robot.commander.halt()
    first = next(row[3] for row in start if row[3])
    assert robot.run(AHEAD, 0.02)[0][3] == first < start[-1][3] - 20


def test_a_radius_that_is_set_while_it_runs_acts_as_after_a_restart():
    changed, fresh = (DutyRobot(speed_control=False, wheel_radius=r) for r in (0.033, 0.05))
    changed.commander.configure(fresh.settings)
    for robot in (changed, fresh):
        robot.commander.command(0.15, 0, 100)
    assert changed.commander.output(100.02, 100.02) == fresh.commander.output(100.02, 100.02)


def test_its_own_long_period_is_no_stall():
    commander = DutyRobot(speed_control=False, command_rate=1.0, cmd_vel_timeout=0.25).commander
    for tenth in range(15):
        commander.e_stop(100 + tenth / 10)
    assert commander.command(0.1, 0, 101.45) and commander.output(101.45, 101.45) != (0, 0)


def test_a_wheel_that_was_to_stand_is_not_taken_for_held_when_it_starts():
    robot = DutyRobot()
    robot.run((0.08, 1.0), 1)
    assert robot.duties[0] == 0 < robot.duties[1]
    follows(robot, AHEAD)
    assert not robot.problems.summary()


def test_counts_that_have_waited_start_nothing_but_keep_it_going():
    control, blocked = DutyRobot().commander.speed_control, []
    for step, age in enumerate([0.1] * 3 + [0.0] + [0.1] * 10):
        now = 100 + step / 10
        control.read(JointReading(0, ns(now), WHEELS, [0, 0]), now, age)
        blocked.append(control.is_blocked)
    assert blocked == [True] * 3 + [False] * 11


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_larger_wheel_is_held_to_fewer_turns(side):
    follows(DutyRobot(**{f"{side}_wheel_radius_multiplier": 1.1}), AHEAD)


def test_a_serial_board_has_its_time_to_start_before_it_is_missed():
    robot = DutyRobot(serial_port="unused")
    robot.reporting = []
    robot.run(AHEAD, 6.9)
    assert not robot.problems.summary()
    robot.run(AHEAD, 0.2)
    assert "no counts" in robot.problems.summary()[0]


def test_single_channel_counts_go_the_way_of_the_command():
    robot = DutyRobot(single_channel_encoders=True)
    robot.encoders = [-1, -1]  # so that they count up
    follows(robot, (-0.15, 0))
    assert not robot.problems.summary()


def test_a_robot_that_rolls_downhill_loses_all_duty_and_has_it_back_soon_after():
    control, counts = DutyRobot().commander.speed_control, 0.0
    duties = []
    for step, speed in enumerate([0.25] * 150 + [0.1] * 10):
        now, counts = 100 + step / 50, counts + speed / 50 / 0.033 * 1440 / (2 * np.pi)
        control.read(JointReading(0, ns(now), WHEELS, [counts, counts]), now)
        duties.append(control.duties((0.15, 0.15), True, now)[0])
    assert duties[149] == approx(0, abs=1e-6) and duties[-1] > 50


def test_counts_that_come_in_bursts_are_controlled_as_if_they_were_one():
    duties = []
    for parts in (1, 4):
        control = DutyRobot().commander.speed_control
        for step in range(20):
            for part in range(1 - parts, 1):
                now, counts = 100 + step / 10, 80 * (step + part / parts)
                stamp = ns(now + part / parts / 10)
                control.read(JointReading(stamp, ns(now), WHEELS, [counts] * 2), now + part * 1e-5)
            duty = control.duties((0.15, 0.15), True, now)[0]
        duties.append(duty)
    assert duties[0] == approx(duties[1], rel=0.02)
