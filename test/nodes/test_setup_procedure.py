"""The setup's procedure on simulated robots, faster than real time. It needs ROS's messages."""

import os
import random

import numpy as np
import pytest
import random_setups
from flawed_robot import CONDITIONS
from pytest import approx
from unknown_robot import STEP, OfflineBase, Person, Robot, Rolling, Wiring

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


@pytest.mark.parametrize(("kind", "gyro"), [("board", True), ("odometry", False)])
def test_a_lidar_gives_the_wiring_and_the_lengths_on_a_short_slow_drive(kind, gyro):
    robot = robot_of(kind, int(gyro), gyro=gyro)
    result = set_up(robot)
    assert has_the_true_lengths(result, robot)
    assert reach(robot) < 1.2 and top_speed(robot) < 0.27 and result.seconds < 90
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


@pytest.mark.long
def test_a_base_that_skids_turns_as_fast_as_its_wheels_pace_allows():
    values = {"wheel_separation": 0.4, "sim.separation_error": 0.9}
    robot = robot_of("base", 2, gyro=False, **values)
    base, rates = OfflineBase(robot), []
    base.on_step = lambda: rates.append(abs(robot.command[1]))
    result = set_up(robot, base=base)
    assert has_the_true_lengths(result, robot) and result.seconds < 90
    assert max(rates[-2000:]) == approx(1.0)


@pytest.mark.long
def test_a_board_with_weak_motors_takes_no_longer():
    forced = {"kind": "board", "top": 0.35, "dead": 0.2, "sep": 0.25, "latency": 0.1, "ticks": 1440}
    row = random_setups.trial(
        SEED + 3, "plain", forced | {"radius": 0.05, "true_sep": 0.25, "radii": [0.05, 0.05]}
    )
    assert row["verdict"] == "right" and row["seconds"] < 90


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_tape_closes_the_square_and_a_second_run_changes_little(seed):
    kind, gyro = ("base", "board")[seed % 2], seed < 2
    robot = robot_of(kind, 10 + seed, lidar=False, gyro=gyro)
    person = person_at(robot)
    values = robot.given | set_up(robot, person=person).changes
    assert len(person.readings) == (3 if gyro else 5)
    assert next(pose for pose in robot.path if pose.distance_to(robot.path[0]) > 1).x > 0.9
    assert OfflineBase(robot_of(kind, 10 + seed, False, gyro)).square_error(values) < 0.1
    if not gyro:
        again = set_up(robot_of(kind, 10 + seed, False, gyro), values)
        assert again.changes.keys() <= {*MULTIPLIERS}
        assert [again.changes[name] for name in MULTIPLIERS] == approx(
            [values[name] for name in MULTIPLIERS], rel=0.01
        )


@pytest.mark.long
@pytest.mark.parametrize(
    "typo", [(3, lambda v: v + 100), (1, lambda v: v / 100), (5, lambda v: v + 30)]
)
def test_a_typing_error_is_asked_again(typo):
    robot = robot_of("base", 20, lidar=False, gyro=False)
    person = person_at(robot)
    person.typo = lambda number, value: typo[1](value) if number == typo[0] else value
    assert has_the_true_lengths(set_up(robot, person=person), robot)
    assert len(person.readings) == 6
    assert any("were expected" in text for text in person.said) and "Reading 2 of 5" in str(
        person.said
    )


@pytest.mark.long
@pytest.mark.parametrize(("seed", "wider"), [(60, 0.6), (61, 1.0)])
def test_a_board_whose_sides_drag_each_other_gets_its_wiring_and_its_duties(seed, wider):
    """As a skid-steer's: a part of the difference between the duties goes into scrubbing."""
    robot = robot_of("board", seed, lidar=False, gyro=False, **{"sim.separation_error": wider})
    apply, motors = robot.physics.apply, robot.physics.settings

    def scrub(left, right):
        ahead, turn = (left + right) / 2, (right - left) / 2
        turn -= max(-0.15, min(turn, 0.15))
        apply(ahead - turn, ahead + turn)

    robot.physics.apply = scrub
    result = set_up(robot, person=Person(lambda: robot.path, robot.physics.separation, SEED))
    assert has_the_true_lengths(result, robot) and top_speed(robot) < 0.4
    assert result.changes["min_duty"] == approx(motors.min_duty, abs=12)
    rates = np.abs(np.diff(np.unwrap([pose.yaw for pose in robot.path[-2000:]]))) / STEP
    assert rates.max() * robot.physics.true_separation / 2 < 0.27


@pytest.mark.long
def test_motors_that_only_creep_one_way_still_show_their_encoders():
    robot = robot_of("board", 62)
    apply, dead_band = robot.physics.apply, robot.physics.settings.min_duty / 255

    def creep(left, right):
        """While the other motor stands, each creeps forward, and one breaks free backward."""
        if min(abs(left), abs(right)) < dead_band:
            left, right = min(left, dead_band + 0.01), min(right, dead_band + 0.01)
            left -= 0.1 if left < -dead_band else 0.0
        apply(left, right)

    robot.physics.apply = creep
    assert has_the_true_lengths(set_up(robot), robot)


@pytest.mark.long
def test_it_keeps_away_from_a_wall_ahead():
    walls = room.outline(0.5 - 2j, 0.5 + 2.2j, -2 + 2.2j, -3 + 1j, -3 - 2j)
    robot = robot_of("base", 30, walls=walls)
    assert has_the_true_lengths(set_up(robot), robot)
    assert max(pose.x for pose in robot.path) < 0.5 - 0.8 * robot.physics.separation


@pytest.mark.parametrize(("kind", "sensors"), [("base", True), ("board", True), ("board", False)])
@pytest.mark.parametrize("fault", ["dead", "dies"])
def test_an_encoder_that_does_not_count_ends_it_before_the_robot_gets_far(kind, sensors, fault):
    robot = robot_of(kind, 40, sensors, sensors)
    base = OfflineBase(robot)
    if fault == "dead":
        robot.dead = {0, 1} if sensors else {1}
    else:
        base.on_step = lambda: robot.dead.update([0] * (robot.time > 150))
    with pytest.raises(DiffOdomError, match="encoder"):
        set_up(robot, base=base)
    assert top_speed(robot) < 0.4
    assert reach(robot) < 1.8
    for _ in range(50):
        base.wait()
    assert robot.path[-1].distance_to(robot.path[-2]) < 1e-4


@pytest.mark.long
def test_on_a_board_with_a_lidar_only_the_radius_is_asked_for():
    robot = robot_of("board", 50, gyro=False)
    physics, person = robot.physics, person_at(robot)
    person.ask = lambda question: {True: f"{1000 * physics.radius} mm"}["axle" in question]
    result = set_up(robot, {}, person)
    scale = 1 + physics.settings.sim.right_wheel_error
    assert result.changes["ticks_per_revolution"] == approx(physics.ticks / scale, rel=0.015)
    assert result.settings.separation == approx(physics.true_separation, rel=0.01)


def test_an_impossible_length_or_a_limit_that_cannot_be_kept_is_refused_before_it_moves():
    for given, cause in [
        ({"wheel_radius": 33}, "in metres"),
        ({"linear.x.min_velocity": 0.0}, "revers"),
    ]:
        robot = robot_of("board", 51)
        with pytest.raises(DiffOdomError, match=cause):
            set_up(robot, robot.given | given)
        assert not reach(robot)


@pytest.mark.parametrize("seed", range(3))
def test_a_bases_limits_hold_in_every_command(seed):
    pick, robot = random.Random(SEED + seed), robot_of("base", 52 + seed)
    speed, rate, acceleration = pick.uniform(0.05, 0.3), pick.uniform(0.4, 1), pick.uniform(0.1, 1)
    limits = {"linear.x.max_velocity": speed, "linear.x.min_velocity": 0.0}
    limits |= {"angular.z.max_velocity": rate, "linear.x.max_acceleration": acceleration}
    base, commands = OfflineBase(robot), []

    def record():
        commands.append(robot.command)
        if robot.time > 125:
            raise DiffOdomError("enough")

    base.on_step = record
    with pytest.raises(DiffOdomError, match="enough"):
        set_up(robot, robot.given | limits, base=base)
    linear, angular = np.array(commands).T
    assert linear.min() == 0 < linear.max() <= speed and 0 < np.abs(angular).max() <= rate
    assert np.abs(np.diff(linear)).max() <= acceleration * STEP * 1.001


@pytest.mark.long
def test_wheels_that_turn_against_a_wall_end_the_leg():
    """The body reaches 0.6 m ahead, and nobody has said so."""
    walls = room.outline(1.1 - 2j, 1.1 + 2.2j, -2 + 2.2j, -3 + 1j, -3 - 2j)
    robot = robot_of("base", 55, walls=walls)
    base, simulation, pushed = OfflineBase(robot), robot.physics.simulation, []

    def hold():
        if simulation.pose.x > 0.5:
            simulation.pose = robot.path[-1] = robot.path[-2]
            pushed.append(robot.time)

    base.on_step = hold
    assert has_the_true_lengths(set_up(robot, base=base), robot)
    assert 0 < len(pushed) * STEP < 2.5


def test_a_robot_radius_keeps_it_so_far_from_a_wall():
    walls = room.outline(1.1 - 2j, 1.1 + 2.2j, -2 + 2.2j, -3 + 1j, -3 - 2j)
    robot = robot_of("base", 55, walls=walls)
    person = person_at(robot)
    person.wants_a_stop = lambda: robot.time > 122
    with pytest.raises(DiffOdomError, match="key"):
        set_up(robot, person=person, choices=DRIVES._replace(robot_radius=0.6))
    assert 0.15 < max(pose.x for pose in robot.path) < 0.5


@pytest.mark.long
def test_a_second_run_asks_nothing_of_a_wiring_that_the_first_has_found():
    robot = robot_of("board", 56, lidar=False, gyro=False)
    person = person_at(robot)
    person.typo = lambda number, value: value / 2.54
    setup = Setup(OfflineBase(robot), person, robot.given, DRIVES)
    with pytest.raises(DiffOdomError, match="inches"):
        setup.run()
    robot = robot_of("board", 56, lidar=False, gyro=False)
    person = person_at(robot)
    result = set_up(robot, person=person, choices=DRIVES._replace(wiring=setup.wiring))
    assert has_the_true_lengths(result, robot) and "Did the robot" not in str(person.said)


@pytest.mark.long
@pytest.mark.parametrize(
    ("condition", "forced"),
    [
        ("ticks_x30", {"lidar": True, "dead": 0.35, "top": 1.6}),
        ("ticks_no_gear", {"lidar": False}),
        ("reversed_gyro", {"kind": "board"}),
        ("posts", {"kind": "board"}),
        ("slow_ramp", {"latency": 0.3}),
        ("pause", {"kind": "board", "ticks": 90}),
        ("degrees", {"ticks": 374}),
    ],
)
def test_awkward_robots_get_a_right_file(condition, forced):
    row = random_setups.trial(7, condition, forced)
    assert (row["verdict"], row["unsafe"]) == ("right", []), row


@pytest.mark.long
@pytest.mark.parametrize("seed", [7143, 8166])
def test_in_a_hall_whose_walls_it_hardly_sees_it_stays_near_its_start(seed):
    assert random_setups.trial(seed, "hall")["reach"] < 1.1


@pytest.mark.long
def test_scans_that_show_a_wrong_scale_in_a_hall_are_not_taken_for_millimetres():
    assert "too few walls" in random_setups.trial(14180, "hall")["said"]


@pytest.mark.long
def test_an_inner_wheel_that_is_too_slow_to_turn_is_not_taken_for_broken():
    assert random_setups.trial(16083, "limited")["verdict"] == "right"


@pytest.mark.long
def test_two_ticks_against_four_are_not_taken_for_a_weak_encoder():
    assert "encoder" not in random_setups.trial(17001, "hall").get("said", "")


def test_a_base_that_stands_gets_every_cause_named_and_no_part_blamed():
    row = random_setups.trial(12142, "slow_base")
    assert "no count follows. Its controller may" in row["said"] and "limited" in row["said"]


@pytest.mark.long
@pytest.mark.parametrize(("seed", "condition"), [(12162, "fov270"), (18010, "pause")])
def test_neither_a_narrow_boards_fast_spin_nor_late_counts_lead_it_astray(seed, condition):
    assert random_setups.trial(seed, condition)["reach"] < 1.1


@pytest.mark.long
def test_a_crawl_goes_on_until_a_motor_that_starts_late_has_joined_in():
    assert random_setups.trial(19137, "fov270")["verdict"] == "right"


def test_a_fast_crawl_and_a_guess_in_inches_do_not_lengthen_the_first_straight():
    assert random_setups.trial(21066, "inches")["reach"] < 1.8


@pytest.mark.long
def test_a_scan_that_slides_along_a_wall_blames_no_encoder():
    assert "said" not in random_setups.trial(24255, "hall")


@pytest.mark.long
def test_lengths_that_are_too_rough_for_the_square_are_called_undetermined():
    assert random_setups.trial(23064, "plain")["verdict"] == "undetermined"


@pytest.mark.parametrize("case", range(4))
def test_no_random_robot_is_driven_unsafely(case):
    seed = SEED + 100 + case
    row = random_setups.trial(seed, random.Random(seed).choice(list(CONDITIONS)))
    assert row["verdict"] != "crash" and not row["unsafe"], row


@pytest.mark.long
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
