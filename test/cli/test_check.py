"""`diff_odom check` on recordings."""

import json
import math
from pathlib import Path

import pytest
from pytest import approx

from support import tick_boards as boards
from support.boards import SMALL
from support.command import flags
from support.data import DATA, needs_data, needs_rosbags
from support.odometry import WHEELS

pytestmark = needs_rosbags

URDF = """<robot name="r">
  <link name="lw"><collision><geometry><cylinder radius="0.05"/></geometry></collision></link>
  <joint name="up" type="fixed"><parent link="base_footprint"/><child link="base_link"/></joint>
  <joint name="a" type="continuous"><parent link="base_link"/><child link="lw"/>
    <origin xyz="0 0.15 0" rpy="-1.5708 0 0"/><axis xyz="0 0 1"/></joint>
  <joint name="b" type="continuous"><parent link="base_link"/><child link="rw"/>
    <origin xyz="0 -0.15 0"/><axis xyz="0 1 0"/></joint>
</robot>"""


def joints(names=WHEELS, values=lambda left, right: [left, right]):
    return lambda bag, t, counts: bag.joints(t, values(*counts), names=names)


def check(command, write, given=SMALL, more=(), **drive):
    boards.record(Path("bag"), write, **{"commands": True, "gyro": True, "raw": False, **drive})
    status, output, _ = command.run(
        "check", "bag", *flags(given), *more, "-o", "out.yaml", "--json"
    )
    result = json.loads(output)
    return status, result["parameters"], " ".join(result["findings"])


def replays_the_l(command, tolerance=0.01):
    end = command.json("replay", "bag", "--params", "out.yaml")
    return (end["x"], end["y"], end["yaw"]) == approx((2, 1, math.pi / 2), abs=tolerance)


@pytest.mark.parametrize("seen", [{}, {"gyro": False}, {"commands": False}])
@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (joints(), {}),
        (
            joints(["arm", "rw", "lw"], lambda left, right: [math.sin(left), right, -left]),
            {"left_wheel_names": ["lw"], "right_wheel_names": ["rw"], "invert_left_encoder": True},
        ),
        (joints(values=lambda *angles: [a % math.tau for a in angles]), {"encoder_wrap": math.tau}),
    ],
)
def test_it_finds_the_joints_and_the_file_replays_the_drive(command, write, expected, seen):
    status, parameters, _ = check(command, write, **seen)
    assert (status, parameters) == (int(bool(expected)), expected)
    assert replays_the_l(command)


def test_crossed_sides_are_exchanged(command):
    _, parameters, _ = check(command, joints(WHEELS[::-1]))
    assert parameters == {"left_wheel_names": [WHEELS[1]], "right_wheel_names": [WHEELS[0]]}
    assert replays_the_l(command)


@pytest.mark.parametrize(
    ("write", "fields"),
    [
        (boards.two_topics("Int16", ("/enc_b", "/enc_a"), 30000), ["enc_b", "enc_a"]),
        (boards.own_type, ["board.ticks_left", "board.ticks_right"]),
        (boards.array, ["board.data[0]", "board.data[1]"]),
    ],
)
def test_it_finds_counts_on_any_topic(command, write, fields):
    _, parameters, _ = check(command, write, {**SMALL, "ticks_per_revolution": 1000}, raw=True)
    assert parameters == dict(zip(("left_encoder", "right_encoder"), fields))
    assert replays_the_l(command)


def test_with_nothing_given_the_scale_is_offered_as_a_guess(command):
    status, parameters, text = check(command, boards.two_topics(), {}, raw=True)
    assert (status, parameters["ticks_per_meter"]) == (1, approx(1000 / math.tau / 0.05, rel=0.02))
    assert "Guess: The counts are ticks" in text
    assert replays_the_l(command, 0.05)


def test_a_description_gives_the_geometry_and_contradicts_a_wrong_one(command):
    Path("robot.urdf").write_text(URDF)
    _, found, text = check(command, joints("ab"), {"wheel_radius": 0.1}, ["--urdf", "robot.urdf"])
    assert (found["wheel_radius"], found["wheel_separation"]) == (0.05, 0.3)
    assert found["base_frame_id"] == "base_footprint" and "contradicts" in text
    assert replays_the_l(command)


def stray_zeros(bag, t, counts):
    bag.joints(t, [count + 50 for count in counts])
    bag.joints(t + 0.007, [0, 0])


@pytest.mark.parametrize(
    ("write", "drive", "words"),
    [
        (joints(), {"moves": [(3, 0, 0)]}, "never moved"),
        (joints(values=lambda left, right: [left, 0]), {}, "'right_wheel_joint' never changed"),
        (joints(values=lambda *_: [0, 0]), {}, "no count followed"),
        (stray_zeros, {}, "second source"),
        (joints(), {"raw": True, "commands": False, "gyro": False}, "ticks_per_revolution"),
    ],
)
def test_it_says_what_is_unknown_or_broken(command, write, drive, words):
    status, parameters, text = check(command, write, **drive)
    assert (status, parameters) == (1, {})
    assert words in text


@needs_data
def test_the_turtlebot_is_found_with_no_parameters(command):
    status, output, _ = command.run("check", DATA / "turtlebot3/driving", "--json")
    result = json.loads(output)
    assert status == 1
    assert result["parameters"] == {
        "left_wheel_names": ["wheel_left_joint"],
        "right_wheel_names": ["wheel_right_joint"],
        "wheel_radius": 0.033,
        "wheel_separation": 0.16,
        "base_frame_id": "base_footprint",
        "odom_topic": "wheel_odom",
        "enable_odom_tf": False,
    }
    for words in ("is usable", "already published"):
        assert words in " ".join(result["findings"])
