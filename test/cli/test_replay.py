import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from support.command import flags
from support.data import DATA, OPTIODOM, OPTIODOM_TABLE, ROOT, TURTLEBOT, needs_data, optiodom_runs
from support.odometry import ROBOT

REPLAY = ["replay", *flags(ROBOT), "log.csv"]


@pytest.fixture(autouse=True)
def log(command):
    Path("log.csv").write_text("t,left,right\n1700000000.000000001,0,0\n1700000001,0,7.853981634\n")


@pytest.mark.parametrize(("suffix", "delimiter"), [("csv", ","), ("tum", " ")])
def test_trajectories_are_written_as_a_release_has_written_them(command, suffix, delimiter):
    command.text(*REPLAY, "-o", f"out.{suffix}")
    ours, stored = (
        [line.split(delimiter) for line in path.read_text().splitlines()]
        for path in (Path(f"out.{suffix}"), ROOT / f"test/stored/trajectory.{suffix}")
    )
    assert ours[:-2] == stored[:-2]  # the header
    assert ours[-2][0] == "1700000000.000000001"
    assert np.array(ours[-2:], float) == approx(np.array(stored[-2:], float))
    assert np.array(ours[-1][1:3], float) == approx([0.25, 0.25])


def test_it_describes_the_end_and_draws_the_path(command):
    assert "x 0.250000 m, y 0.250000 m" in command.text(*REPLAY, "--plot", "path.png")
    assert Path("path.png").read_bytes().startswith(b"\x89PNG")


def test_a_later_way_of_giving_the_robot_wins(command):
    Path("robot.yaml").write_text("wheel_radius: 0.2\nwheel_separation: 2\n")
    arguments, yaws = ["replay", "log.csv"], []
    for more in (["--params", "robot.yaml"], ["--base-width", "1"], ["-p", "wheel_separation:=4"]):
        arguments[1:1] = more
        yaws.append(command.json(*arguments)["yaw"])
    assert yaws == approx([math.pi / 4, math.pi / 2, math.pi / 8])


def test_a_fault_is_among_the_warnings(command):
    Path("log.csv").write_text("t,left,right\n1.0,200,200\n1.1,201,201\n1.2,0,0\n1.3,1,1\n")
    result = command.json(*REPLAY)
    assert result["x"] == approx(0.2)
    assert ["restarted" in warning for warning in result["warnings"]] == [True]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-o", "log.csv"], "also an input"),
        (["-o", "out.xlsx"], ".csv or .tum"),
        (["-o", "no/out.csv"], "no folder"),
        (["--plot", "out.doc"], ".png"),
        (["-p", "wheel_radius=1"], "NAME:=VALUE"),
        (["-p", "wheel_radius:=-1"], "wheel_radius must be"),
        (["--columns", "t,left"], "right must be among them"),
        (["--frobnicate"], "--frobnicate"),
    ],
)
def test_a_mistake_gets_one_line(command, arguments, cause):
    assert cause in command.refusal(*REPLAY, *arguments)


def test_an_older_output_survives_a_run_that_fails(command):
    Path("out.csv").write_text("precious")
    Path("log.csv").write_text("t,left,right\n1,0,0\n2,1,1\n3,x,x\n")
    command.refusal(*REPLAY, "-o", "out.csv")
    assert Path("out.csv").read_text() == "precious"


@needs_data
def test_the_turtlebot_ends_where_it_should_and_no_sample_is_rejected(command):
    pytest.importorskip("rosbags")
    bags = (DATA / "turtlebot3" / name for name in ("driving", "standing"))
    driving, standing = command.lines("replay", *bags, *flags(TURTLEBOT), "--reference", "/odom")
    keys = "samples", "x", "y", "yaw", "dropped"
    assert [driving[key] for key in keys] == approx(
        [1256, 0.00487, -0.42186, 3.924422, 0], abs=1e-6
    )
    assert driving["final_position_error"] == approx(0.594, abs=1e-3)
    assert [standing[key] for key in keys] == [575, 0, 0, 0, 0]
    assert driving["warnings"] == standing["warnings"] == []


@needs_data
@pytest.mark.parametrize("source", ["imu_orientation", "imu_rate"])
def test_with_its_imu_the_turtlebot_agrees_with_its_own_odometry(command, source):
    pytest.importorskip("rosbags")
    robot = flags({**TURTLEBOT, "heading_source": source})
    result = command.json("replay", DATA / "turtlebot3/driving", *robot, "--reference", "/odom")
    assert result["final_position_error"] < 0.020
    assert result["learned"]["wheel_separation_multiplier"] == approx(1.12, rel=0.025)
    assert not result["warnings"]


@pytest.mark.long
@needs_data
def test_the_guards_leave_the_optiodom_runs_exactly_as_they_are(command):
    arguments = ["replay", *optiodom_runs(), *OPTIODOM_TABLE, *flags(OPTIODOM)]
    results = command.lines(*arguments)
    assert results == command.lines(*arguments, "-p", "max_plausible_speed:=0")
    assert [(result["dropped"], result["warnings"]) for result in results] == [(0, [])] * 49
    worst = max(r["final_position_error"] for r in results if "circular/231220200121" in r["log"])
    assert worst == approx(0.1553, abs=5e-5)
