"""`diff_odom check` leaves a right file alone, and goes only by independent evidence."""

import math
import os
import random
from pathlib import Path

import numpy as np
import pytest

from diff_odom.core.model.integrators import advance
from diff_odom.core.model.pose import Pose

from support.boards import SMALL
from support.odometry import WHEELS
from support.recordings import TICK, TICKS, check, joints, record, replays

SEED = int(os.environ.get("DIFF_ODOM_SEED", "0"))
FIELDS = {"left_encoder": "enc_l", "right_encoder": "enc_r"}
KINDS = ["joints", "ticks", "steps", "speeds", "metres", "wrapping", "odometry", "twist"]


def with_driver(write, signs=(1, 1), swapped=False, robot_values=SMALL):
    """The driver's odometry, made from the wheels as the driver reads them."""
    pose, last = Pose(), np.zeros(2)

    def both(robot):
        nonlocal pose, last
        steps, last = (robot.angles - last) * signs * robot_values["wheel_radius"], robot.angles
        left, right = steps[::-1] if swapped else steps
        pose = advance(pose, (left + right) / 2, (right - left) / robot_values["wheel_separation"])
        robot.bag.odometry(robot.t, *pose)
        write(robot)

    return both


def random_robot(pick, kind):
    """Its right parameters, and what writes its wheel data."""
    values = {"wheel_radius": pick.uniform(0.03, 0.1), "wheel_separation": pick.uniform(0.15, 0.5)}
    values["wheel_separation_multiplier"] = pick.choice([1.0, pick.uniform(0.9, 1.9)])
    values["spin_separation_multiplier"] = pick.choice([1.0, pick.uniform(0.8, 1.3)])
    for side in ("left", "right"):
        values[f"{side}_wheel_radius_multiplier"] = pick.uniform(0.93, 1.07)
    signs = np.array([pick.choice([1, -1]), pick.choice([1, -1])])
    inverted = {
        "invert_left_encoder": bool(signs[0] < 0),
        "invert_right_encoder": bool(signs[1] < 0),
    }
    ticks = FIELDS | inverted | {"ticks_per_revolution": 1000}
    radius, separation = values["wheel_radius"], values["wheel_separation"]

    def numbers(kind, read):
        return lambda robot: robot.numbers(kind, ["/enc_l", "/enc_r"], read(robot))

    def twist(robot):
        left, right = robot.speeds * radius
        robot.bag.twist(robot.t, (left + right) / 2, (right - left) / separation, "/velocity")

    more, write = {
        "joints": (inverted, lambda robot: robot.bag.joints(robot.t, robot.angles * signs)),
        "ticks": (ticks, numbers("Int32", lambda robot: robot.angles // TICK * signs)),
        "steps": (
            ticks | {"encoder_increments": True},
            numbers("Int16", lambda robot: robot.steps * signs),
        ),
        "speeds": (
            FIELDS | inverted | {"position_feedback": False},
            numbers("Float32", lambda robot: robot.speeds * signs),
        ),
        "metres": (
            FIELDS | inverted | {"ticks_per_meter": 1},
            numbers("Float64", lambda robot: robot.angles * radius * signs),
        ),
        "wrapping": (
            ticks | {"encoder_wrap": 4096},
            numbers("Int32", lambda robot: robot.angles // TICK * signs % 4096),
        ),
        "odometry": ({"odom_input": "odom"}, with_driver(lambda robot: None, robot_values=values)),
        "twist": ({"odom_input": "velocity"}, twist),
    }[kind]
    if "odom_input" not in more and pick.random() < 0.5:
        write = with_driver(write, robot_values=values)  # which lacks the multipliers
    return values | more, write


@pytest.mark.parametrize("case", range(16))
def test_a_right_file_stays_as_it_is(command, case):
    pick = random.Random(SEED * 1000 + case)
    values, write = random_robot(pick, KINDS[case % len(KINDS)])
    seen = pick.choice(["", "commands", "gyro", "commands gyro"])
    if "gyro" in seen and pick.random() < 0.5:
        values["heading_source"] = "imu_rate"
    record(write, seen, truth=values)
    status, parameters, text = check(command, values)
    assert (status, parameters) == (0, {}), text


@pytest.mark.parametrize("case", range(12))
def test_a_wrong_sign_is_mended_only_on_independent_evidence_and_only_once(command, case):
    pick = random.Random(SEED * 1000 + 100 + case)
    values, write = random_robot(pick, KINDS[case % 6])
    seen = pick.choice(["", "commands", "commands gyro"])
    record(write, seen, truth=values)
    name = pick.choice(["invert_left_encoder", "invert_right_encoder"])
    _, parameters, text = check(command, values | {name: not values[name]})
    if not seen:
        assert "Measured: The left wheel" not in text
        assert parameters.items() <= {name: values[name]}.items(), text
        return
    assert parameters == {name: values[name]}, text
    assert check(command, {})[:2] == (0, {})


def test_our_own_topics_are_known_as_ours(command):
    variances = [0.01, 0.01, 1.0, 1.0, 1.0, 0.02]

    def ours(robot):
        robot.bag.odometry(robot.t, *robot.pose, twist_variances=variances)
        link = robot.bag.transform(robot.t, "odom", "base_link", *robot.pose)
        robot.bag.write("/tf", robot.t, robot.bag.make("tf2_msgs/TFMessage", [link]))
        robot.numbers("Float32", ["/wheel_l", "/wheel_r"], robot.speeds)

    record(ours)
    given = SMALL | {"twist_covariance_diagonal": variances}
    given |= {"output_type": "Float32", "output_topics": ["wheel_l", "wheel_r"]}
    status, parameters, text = check(command, given)
    assert (status, parameters) == (1, {}) and "Start the encoders' driver" in text


@pytest.mark.parametrize(("signs", "swapped"), [((-1, 1), False), ((1, 1), True)])
def test_the_commands_outweigh_an_odometry_made_from_the_same_wheels(command, signs, swapped):
    def write(robot):
        robot.bag.joints(robot.t, (robot.angles * signs)[:: -1 if swapped else 1])

    end = record(with_driver(write, signs, swapped), "commands")
    status, _, text = check(command, SMALL)
    assert status == 1 and replays(command, end)
    assert "odd one out is the odometry: /odom" in text and "both swapped" in text


@pytest.mark.parametrize("seen", ["gyro", "commands gyro"])
def test_a_gyro_with_the_other_sign_swaps_no_sides(command, seen):
    record(with_driver(joints), seen, gyro=-1)
    status, parameters, text = check(command, SMALL)
    assert (status, parameters) == (1, {}) and "odd one out is the gyro" in text


def test_a_gyro_that_shows_no_turn_is_named(command):
    record(joints, gyro=0)
    assert "the gyro: /imu never turns" in check(command, SMALL)[2]


def test_an_imu_on_another_topic_is_written(command):
    record(joints, imu_topic="/imu/data")
    assert check(command, SMALL | {"heading_source": "imu_rate"})[1] == {"imu_topic": "imu/data"}


@pytest.mark.parametrize("seen", ["commands", "gyro", "commands gyro"])
@pytest.mark.parametrize("given", [{}, FIELDS])
@pytest.mark.parametrize("spoil", [lambda count: 2 + count % 2, lambda count: count // 2])
def test_a_bad_encoder_is_named_and_no_volts_take_its_place(command, spoil, given, seen):
    def write(robot):
        left, right = robot.angles // TICK
        robot.numbers("Int32", ["/enc_l", "/enc_r"], [left, spoil(right)])
        robot.numbers("Float32", ["/left_volts", "/right_volts"], robot.speeds + robot.t % 0.07)

    record(write, seen)
    status, parameters, text = check(command, TICKS | given)
    assert (status, parameters) == (1, {}) and "Fault: 'enc_r'" in text


def test_a_position_that_copies_the_other_joints_is_named(command):
    end = record(
        lambda robot: robot.bag.joints(robot.t, robot.angles[[0, 0]], velocities=robot.speeds), ""
    )
    status, _, text = check(command, SMALL)
    assert status == 1 and f"position of '{WHEELS[1]}' is a copy" in text and replays(command, end)


@pytest.mark.parametrize(
    ("span", "low"), [(256, 0), (256, -128), (9000, 0), (2000, -1000), (1234, 0)]
)
def test_a_counter_that_wraps_inside_its_type_gets_encoder_wrap(command, span, low):
    end = record(
        lambda r: r.numbers("Int32", ["/enc_l", "/enc_r"], (r.angles // TICK + 5000) % span + low)
    )
    assert check(command)[1]["encoder_wrap"] == span and replays(command, end)


def test_a_restart_is_no_wrap(command):
    offset = np.zeros(2)

    def write(robot):
        if math.isclose(robot.t, 116):
            offset[:] = robot.angles // TICK
        robot.numbers("Int32", ["/enc_l", "/enc_r"], robot.angles // TICK - offset)

    record(write)
    assert check(command, TICKS | FIELDS)[1] == {}


def test_topics_with_no_leading_slash_are_read(command):
    end = record(lambda robot: robot.bag.joints(robot.t, robot.angles, "joint_states"))
    assert check(command, SMALL)[:2] == (0, {}) and replays(command, end)


def test_a_distance_and_an_angle_are_no_wheels(command):
    def packet(robot):
        robot.array([round(math.sin(robot.t * 9)) - robot.steps[1] // 4, robot.steps[1]])

    record(with_driver(packet), "", moves=[(1, 0, 0), (9, 0, 0.8), (1, 0, 0)])
    assert check(command, SMALL)[1]["odom_input"] == "odom"


@pytest.mark.parametrize("raw", ["odom/unfiltered", "odom_raw"])
def test_of_two_odometries_the_raw_one_is_taken(command, raw):
    def write(robot):
        for topic in ("/odom", f"/{raw}"):
            robot.bag.odometry(robot.t, *robot.pose, topic)

    record(write)
    _, parameters, text = check(command, SMALL)
    assert parameters["odom_input"] == raw and "not on /odom" in text


def test_a_description_alone_replaces_no_given_length(command):
    wheel = """<joint name="{0}" type="continuous"><parent link="base_link"/><child link="{0}"/>
      <origin xyz="0 {1} 0"/><axis xyz="0 1 0"/></joint>"""
    Path("a.urdf").write_text(
        f"<robot>{wheel.format(WHEELS[0], 0.1)}{wheel.format(WHEELS[1], -0.1)}</robot>"
    )
    record(joints, "")
    _, parameters, text = check(command, SMALL, "--urdf", "a.urdf")
    assert not parameters and "contradicts" in text


def test_a_guess_replaces_no_given_ticks(command):
    record(lambda robot: robot.numbers("Int32", ["/enc_l", "/enc_r"], robot.angles // TICK), "gyro")
    status, parameters, text = check(command, TICKS | FIELDS | {"ticks_per_revolution": 250})
    assert status == 1 and "What you gave stays" in text
    assert "ticks_per_revolution" not in parameters


def test_the_separation_on_the_spot_is_not_taken_for_a_wrong_one(command):
    values = SMALL | {"spin_separation_multiplier": 1.6}
    record(joints, truth=values, moves=[(1, 0, 0), (3, 0.2, 0), (5, 0, 1), (5, 0, -1), (1, 0, 0)])
    status, parameters, text = check(command, values)
    assert (status, parameters) == (0, {}) and "effective separation" not in text
