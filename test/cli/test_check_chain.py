"""`check` names a fault anywhere in the chain, and clears what is healthy."""

import json
import math
from pathlib import Path

import pytest
from pytest import approx

from support.chains import FILTERED, Chain, random_chain
from support.command import flags
from support.recordings import TICKS, check, record, replays

NO_LIDAR = "commands gyro driver filter"
URDF = """<robot name="r"><link name="base_link"/>{}</robot>"""
WHEEL = """<link name="{0}"><collision><geometry><cylinder radius="0.05" length="0.02"/></geometry>
</collision></link><joint name="{0}_joint" type="continuous"><parent link="base_link"/>
<child link="{0}"/><origin xyz="{1} {2} 0"/><axis xyz="{3}"/></joint>"""


class Result:
    def __init__(self, command, given, *more):
        self.status, output, errors = command.run("check", "bag", *flags(given), "--json", *more)
        assert output, errors
        self.all = json.loads(output)
        self.parameters, self.text = self.all["parameters"], "\n".join(self.all["findings"])
        self.findings = self.all["typed_findings"]
        self.blamed = {
            each["topic"]
            for each in self.findings
            if each["basis"] == "fault" or each["kind"] == "scale_wrong"
        }

    def figures(self, kind):
        (finding,) = (each for each in self.findings if each["kind"] == kind)
        return finding["figures"]


def checked(command, *more, **faults):
    chain = Chain(**faults)
    chain.record()
    return Result(command, chain.given, *more)


def test_a_healthy_chain_is_cleared_with_its_rates_and_drawn(command):
    result = checked(command, "--plot", "tracks.png")
    assert not result.blamed and result.all["verdict"].startswith("No fault")
    assert len(result.figures("healthy")["topics"].split()) == 6
    rates = {each["topic"]: each["rate"] for each in result.all["comparisons"]}
    assert rates["/odom"] == approx(50, abs=1) and rates["/scan"] == approx(8.3, abs=0.2)
    assert Path("tracks.png").stat().st_size > 20_000
    lines = command.run("check", "bag", *flags(Chain().given))[1].splitlines()
    assert lines[0].startswith("No fault") and lines[2].startswith("source")


def test_a_side_whose_motor_and_encoder_are_both_reversed(command):
    result = checked(command, sources="commands gyro", left_sign=-1)
    assert result.parameters == {"invert_left_motor": True, "invert_left_encoder": True}


def test_an_odometry_that_is_as_wrong_as_the_joints_is_no_witness(command):
    wrong = 1 / math.tau
    result = checked(command, sources="commands gyro driver", unit=wrong, driver_gains=(wrong,) * 2)
    assert result.parameters == {"ticks_per_revolution": 1}


def test_a_driver_that_never_turns(command):
    result = checked(command, sources="commands gyro driver", driver_gains=(1, 0))
    assert result.blamed == {"/odom"} and "/odom never turns" in result.text
    assert not result.parameters


def test_a_filter_that_drifts_with_the_gyros_bias(command):
    result = checked(command, sources=NO_LIDAR, gyro_bias=0.02, filter_drift=0.02)
    assert result.blamed == {FILTERED} and "follows the bias of /imu" in result.text
    assert result.figures("gyro_bias")["degrees"] == approx(69, abs=3)


def test_a_filter_that_goes_too_far_clears_the_wheels(command):
    result = checked(command, sources=NO_LIDAR, filter_gains=(1.35, 1))
    assert result.blamed == {FILTERED} and not result.parameters
    assert result.figures("odd_one_out")["gain"] == approx(1.35, abs=0.02)
    assert "/joint_states" in result.figures("healthy")["topics"]


@pytest.mark.parametrize(
    ("fault", "topic", "kind", "figure", "value"),
    [
        ({"lidar_clock": 40}, "/scan", "clock", "seconds", 40),
        ({"wheels_age": 0.3}, "/joint_states", "clock", "seconds", 0.3),
        ({"lidar_yaw": math.pi / 2}, "/scan", "lidar_place", "degrees", 90),
        ({"lidar_sign": -1}, "/scan", "odd_one_out", "gain", -1),
        ({"docked": (3, 6)}, "/joint_states", "slip", "seconds", 2.8),
        ({"unit": 1.1}, "/joint_states", "scale_wrong", "ratio", 1.1),
    ],
)
def test_the_lidar_is_a_witness_and_is_judged(command, fault, topic, kind, figure, value):
    result = checked(command, sources="commands gyro lidar", **fault)
    assert result.status == 1 and result.blamed == {topic}
    assert result.figures(kind)[figure] == approx(value, rel=0.1)


def transforms(*links):
    def write(bag, t, pose):
        for parent, child, shift in links:
            moved = bag.transform(t, parent, child, pose.x + shift, pose.y, pose.yaw)
            bag.write("/tf", t, bag.make("tf2_msgs/TFMessage", [moved]))

    return write


def second_odometry(bag, t, pose):
    bag.odometry(t + 0.01, pose.x + 2, pose.y, pose.yaw)


@pytest.mark.parametrize(
    ("more", "kind"),
    [
        (transforms(("odom", "base_link", 0), ("odom", "base_link", 1)), "two_transforms"),
        (transforms(("odom", "base_link", 0), ("world", "base_link", 0)), "two_parents"),
        (second_odometry, "two_publishers"),
    ],
)
def test_faults_of_the_graph(command, more, kind):
    Chain(sources="commands driver").record(more)
    result = Result(command, Chain().given)
    assert result.status == 1 and result.figures(kind) is not None


def test_a_lidar_that_does_not_reach_the_odom_frame(command):
    Chain(sources="commands lidar").record()
    result = Result(command, {**Chain().given, "base_frame_id": "chassis"})
    assert result.figures("lidar_unplaced")["frame"] == "laser"


def test_a_model_that_faces_sideways(command):
    wheels = WHEEL.format("left", -0.15, 0, "1 0 0") + WHEEL.format("right", 0.15, 0, "1 0 0")
    Path("r.urdf").write_text(URDF.format(wheels))
    assert "faces sideways" in checked(command, "--urdf", "r.urdf", sources="commands").text


def test_wheel_joints_whose_states_nobody_publishes(command):
    wheels = WHEEL.format("left", 0, 0.15, "0 1 0") + WHEEL.format("right", 0, -0.15, "0 1 0")
    Path("r.urdf").write_text(URDF.format(wheels))
    record(lambda robot: robot.array(robot.angles * 1000 / math.tau))
    assert check(command, TICKS, "--urdf", "r.urdf")[1]["publish_joint_states"]


def test_a_base_that_keeps_a_keyboards_commands_has_no_fault(command):
    result = checked(command, sources="commands gyro", sent_for=0.5)
    assert (result.status, result.blamed) == (0, set())


def test_a_byte_that_wraps_every_few_samples(command):
    def write(robot):
        if round(robot.t * 50) % 2:
            robot.array(robot.angles * 1440 / math.tau % 256)

    end = record(write)
    assert check(command, {**TICKS, "ticks_per_revolution": 1440})[1]["encoder_wrap"] == 256
    assert replays(command, end, 0.05)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_chain_has_its_fault_named_and_nothing_else(command, seed):
    chain, topic = random_chain(seed)
    chain.record()
    blamed = Result(command, chain.given).blamed
    if chain.left_sign < 0:  # what is made from those counts is as wrong
        blamed -= {"/odom", FILTERED}
    assert blamed == {topic} - {None}
