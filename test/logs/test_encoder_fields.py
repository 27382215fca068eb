"""Encoders that are no JointState, in bags."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from diff_odom.core.encoders.fields import suggestions

from support import tick_boards as boards
from support.boards import SMALL
from support.command import flags

TICKS = {**SMALL, "ticks_per_revolution": 1000}


def replay(left, right, robot=TICKS):
    return ["replay", "bag", *flags({**robot, "left_encoder": left, "right_encoder": right})]


@pytest.mark.parametrize(
    ("write", "arguments"),
    [
        (boards.two_topics(), replay("left_ticks", "right_ticks")),
        (boards.two_topics("Int16", start=30000), replay("/left_ticks", "right_ticks.data")),
        (boards.array, replay("board.data[0]", "board.data[1]")),
        (boards.own_type, replay("board.ticks_left", "board.ticks_right")),
        (boards.nameless, replay("board.position[1]", "board.position[2]")),
        (
            boards.millimetres,
            replay("board.x", "board.y", {"base_width": 0.3, "ticks_per_meter": 1000}),
        ),
    ],
)
def test_the_l_ends_right_with_a_right_twist(command, write, arguments):
    boards.record(Path("bag"), write)
    result = command.json(*arguments, "-o", "out.csv")
    assert (result["x"], result["y"], result["yaw"]) == approx((2, 1, math.pi / 2), abs=0.005)
    assert not result["warnings"]
    straight = np.loadtxt("out.csv", delimiter=",", skiprows=1)[150:450]
    assert straight[:, 4] == approx(0.25, rel=0.05)
    assert not straight[:, 3].any()


def test_a_mistake_names_the_parameter_and_what_would_do(command):
    boards.record(Path("bag"), boards.own_type, [(0.1, 0, 0)])
    for left, right in (("", ""), ("board.left", "board.right"), ("bored", "board.volts")):
        refusal = command.refusal(*replay(left, right))
        assert "left_encoder" in refusal and "board.ticks_left" in refusal


def test_the_motors_commands_are_not_proposed_as_counts():
    types = dict.fromkeys(["/r/left_wheel_command", "/r/ticks"], "std_msgs/msg/Int16")
    assert suggestions(types, lambda _: {"data": ("int16", False)}).endswith("among: /r/ticks.")
