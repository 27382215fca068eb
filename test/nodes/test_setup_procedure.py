"""The setup's procedure on simulated robots, faster than real time. It needs ROS's messages."""

import os
import random

import pytest
from pytest import approx
from unknown_robot import OfflineBase, Person, Robot, Rolling, Wiring

from diff_odom.core.errors import DiffOdomError
from diff_odom.demo import room
from diff_odom.tools.calibration.parameters import MULTIPLIERS
from diff_odom.tools.setup.procedure import Choices, Setup

SEED = 1000 * int(os.environ.get("DIFF_ODOM_SEED", "0"))
DRIVES = Choices(drives=True, is_confirmed=True)


def robot_of(kind, seed, lidar=True, gyro=True, walls=room.ROOM, **values):
    pick = random.Random(SEED + seed)
    scale = pick.choice([-1, 1]) * pick.uniform(0.02, 0.06)
    values = {
        "wheel_radius": pick.uniform(0.03, 0.06),
        "wheel_separation": pick.uniform(0.15, 0.3),
        "sim.left_wheel_error": scale + pick.uniform(-0.008, 0.008),
        "sim.right_wheel_error": scale,
        "sim.separation_error": pick.choice([-1, 1]) * pick.uniform(0.02, 0.07),
        **values,
    }
    if kind == "board":
        values |= {"output_unit": "duty", "max_duty": 255, "min_duty": pick.uniform(20, 80)}
        values |= {"max_wheel_speed": pick.uniform(10, 20), "sim.motor_error": pick.uniform(0, 0.1)}
        values["ticks_per_revolution"] = pick.choice([360, 1440])
    wiring = Wiring(None if kind == "odometry" else SEED + seed)
    return Robot(Rolling(values, walls, seed), kind, wiring, lidar, gyro)


def person_at(robot):
    return Person(lambda: robot.path, robot.physics.true_separation, SEED)


def set_up(robot, given=None, person=None, base=None, choices=DRIVES):
    given = robot.given if given is None else given
    return Setup(base or OfflineBase(robot), person or person_at(robot), given, choices).run()


def has_the_true_lengths(result, robot):
    sim = robot.physics.settings.sim
    truth = [1 + sim.left_wheel_error, 1 + sim.right_wheel_error, 1 + sim.separation_error]
    return [getattr(result.settings, name) for name in MULTIPLIERS] == approx(truth, rel=0.01)


def top_speed(robot):
    return max(a.distance_to(b) for a, b in zip(robot.path, robot.path[10:])) / 0.2


def reach(robot):
    return max(pose.distance_to(robot.path[0]) for pose in robot.path)


@pytest.mark.parametrize(("kind", "gyro"), [("board", True), ("board", False), ("odometry", True)])
def test_a_lidar_gives_the_wiring_and_the_lengths_on_a_short_slow_drive(kind, gyro):
    robot = robot_of(kind, int(gyro), gyro=gyro)
    result = set_up(robot)
    assert has_the_true_lengths(result, robot)
    assert reach(robot) < 1.2 and top_speed(robot) < 0.27
    assert (result.settings.heading_source == "imu_rate") == gyro
    if kind == "board":
        motors = robot.physics.settings
        assert result.changes["min_duty"] == approx(motors.min_duty, abs=12)
        assert result.changes["max_wheel_speed"] == approx(motors.max_wheel_speed, rel=0.2)
    else:
        assert (result.changes["odom_input"], result.changes["base_frame_id"]) == (
            "odom",
            "base_footprint",
        )


@pytest.mark.parametrize("seed", range(4))
def test_a_tape_closes_the_square_and_a_second_run_changes_little(seed):
    kind, gyro = ("base", "board")[seed % 2], seed < 2
    robot = robot_of(kind, 10 + seed, lidar=False, gyro=gyro)
    person = person_at(robot)
    values = robot.given | set_up(robot, person=person).changes
    assert len(person.readings) == (3 if gyro else 5)
    assert OfflineBase(robot_of(kind, 10 + seed, False, gyro)).square_error(values) < 0.1
    if not gyro:
        again = set_up(robot_of(kind, 10 + seed, False, gyro), values)
        assert again.changes.keys() <= {*MULTIPLIERS}
        assert [again.changes[name] for name in MULTIPLIERS] == approx(
            [values[name] for name in MULTIPLIERS], rel=0.01
        )


@pytest.mark.parametrize(
    "typo", [(2, lambda v: v + 100), (3, lambda v: v / 10), (5, lambda v: v + 30)]
)
def test_a_typing_error_is_asked_again(typo):
    robot = robot_of("base", 20, lidar=False, gyro=False)
    person = person_at(robot)
    person.typo = lambda number, value: typo[1](value) if number == typo[0] else value
    assert has_the_true_lengths(set_up(robot, person=person), robot)
    assert len(person.readings) == 6


def test_it_keeps_away_from_a_wall_ahead():
    walls = room.outline(0.5 - 2j, 0.5 + 2.2j, -2 + 2.2j, -3 + 1j, -3 - 2j)
    robot = robot_of("base", 30, walls=walls)
    assert has_the_true_lengths(set_up(robot), robot)
    assert max(pose.x for pose in robot.path) < 0.5 - 0.8 * robot.physics.separation


@pytest.mark.parametrize(("kind", "sensors"), [("base", True), ("board", True), ("board", False)])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("dead", "encoder|count"),
        ("dies", "encoder|count"),
        (0.25, "wheel_radius"),
        (4, "wheel_radius"),
    ],
)
def test_a_fault_is_named_before_the_robot_gets_far(kind, sensors, fault, cause):
    robot = robot_of(kind, 40, sensors, sensors)
    base, given = OfflineBase(robot), robot.given
    if fault == "dead":
        robot.dead = {0, 1} if sensors else {1}
    elif fault == "dies":
        base.on_step = lambda: robot.dead.update([0] * (robot.time > 160))
    else:
        given["wheel_radius"] *= fault
    with pytest.raises(DiffOdomError, match=cause):
        set_up(robot, given, base=base)
    assert reach(robot) < 1.8
    for _ in range(50):
        base.wait()
    assert robot.path[-1].distance_to(robot.path[-2]) < 1e-4


def test_a_lidar_that_falls_silent_ends_the_drive():
    robot = robot_of("base", 45)
    base = OfflineBase(robot)
    base.on_step = lambda: setattr(robot, "has_lidar", robot.time < 125)
    with pytest.raises(DiffOdomError, match="scan has fallen silent"):
        set_up(robot, base=base)
    assert robot.time < 130


def test_missing_lengths_are_asked_for():
    robot = robot_of("board", 50, gyro=False)
    physics, person = robot.physics, person_at(robot)
    answers = {
        "apart": f"{100 * physics.separation}",
        "axle": f"{100 * physics.radius} cm",
        "ticks does": f"{physics.ticks}",
    }
    person.ask = lambda question: next(text for word, text in answers.items() if word in question)
    assert has_the_true_lengths(set_up(robot, {}, person), robot)


def test_without_drive_it_never_commands_and_says_what_is_missing():
    robot = robot_of("base", 60)
    base, person = OfflineBase(robot), person_at(robot)
    base.start_motors = base.command = None
    keys = [(0.2, 0), (0, 1), (0.2, 0), (-0.2, 0), (0, -1), (0, -1), (0.15, 0.5), (0, 1), (-0.2, 0)]

    def press_keys():
        robot.command = keys[int(robot.time / 3) % len(keys)]
        base.record_command(robot.command)

    base.on_step = press_keys
    assert has_the_true_lengths(set_up(robot, person=person, base=base, choices=Choices()), robot)
    assert any("turns to the right" in text for text in person.status)
