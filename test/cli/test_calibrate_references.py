"""Calibration from lidars, markers and TF, and from references that are no good."""

import itertools
import json
import math
import random
from pathlib import Path

import pytest
from pytest import approx

from diff_odom.core.model.integrators import advance
from diff_odom.core.model.pose import Pose, wrap_angle
from diff_odom.tools.calibration.parameters import MULTIPLIERS, SPIN

from support import lidar
from support.bags import BagWriter
from support.calibration import CALIBRATE, ERRORS, TRUE, multipliers
from support.command import flags
from support.data import DATA, TURTLEBOT, needs_data, needs_rosbags
from support.drives import simulate, wander, write_table
from support.odometry import settings

pytestmark = needs_rosbags


@pytest.fixture(scope="module")
def rows():
    return simulate(100, slip=1e-7, **ERRORS)


def is_at(result, place, tolerance):
    x, y, yaw = result["reference_offset"]
    return (x, y, wrap_angle(yaw - place[2])) == approx((*place[:2], 0), abs=tolerance)


def covers(result, truth):
    """Whether each multiplier is undetermined, or near the truth by its own interval."""
    widths = [result["uncertainty"][name] for name in MULTIPLIERS]
    return all(
        w is None or abs(m - t) < max(w, 0.003)
        for m, t, w in zip(multipliers(result), truth, widths)
    )


def measured(rows, place=(0, 0, 0)):
    noise = random.Random(0)
    return [
        [*row[:3], *(v + noise.gauss(0, 0.001) for v in Pose(*row[3:]).then(Pose(*place)))]
        for row in rows
    ]


@pytest.mark.parametrize(
    "place", [(0.1, 0, 0), (0.02, 0.05, 0.052), (0, 0, math.pi), (-0.3, 0.2, -1.6)]
)
def test_a_marker_may_be_anywhere_on_the_robot(command, rows, place):
    result = command.json(*CALIBRATE, write_table(measured(rows, place)))
    assert [*multipliers(result), result[SPIN]] == approx([*TRUE, 1], abs=0.003)
    assert is_at(result, place, 0.003) and result["usable"]
    assert any("backward" in text for text in result["warnings"]) == (place[2] == math.pi)


@pytest.mark.parametrize("reference", ["map:base_link", "/marker"])
def test_the_reference_may_be_in_tf_or_a_transform(command, rows, reference):
    odometry, robot = Pose(), settings()
    with BagWriter(Path("bag")) as bag:
        for index, (before, (t, left, right, *pose)) in enumerate(
            itertools.pairwise(measured(rows))
        ):
            a, b = (left - before[1]) / 10, (right - before[2]) / 10
            odometry = advance(odometry, (a + b) / 2, robot.drive.turn(a, b))
            links = [bag.transform(t, "odom", "base_link", *odometry)]
            if index % 10 == 0:  # dated ahead, as SLAM does it
                links.append(
                    bag.transform(t + 0.5, "map", "odom", *Pose(*pose).then(odometry.inverse()))
                )
            bag.joints(t, [left, right])
            bag.write("/marker", t, bag.transform(t, "world", "marker", *pose))
            for link in links[::-1]:
                bag.write("/tf", t, bag.make("tf2_msgs/TFMessage", [link]))
    result = command.json(*CALIBRATE, "bag", "--reference", reference)
    assert multipliers(result) == approx(TRUE, abs=0.003)
    assert "base_link, map, odom" in command.refusal(*CALIBRATE, "bag", "--reference", "map:base")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x, y, yaw: (1000 * x, 1000 * y, yaw), "millimetres"),
        (lambda x, y, yaw: (x, y, math.degrees(yaw)), "degrees"),
        (lambda x, y, yaw: (x, 0.1, yaw), "z up"),
        (lambda x, y, yaw: (x, 0.1, 0), "z up"),
    ],
)
def test_a_reference_in_other_units_or_axes_is_refused(command, rows, spoil, cause):
    table = write_table([[*row[:3], *spoil(*row[3:])] for row in measured(rows)])
    assert cause in command.refusal(*CALIBRATE, table)


def own_odometry(rows, **values):
    poses, robot = [Pose()], settings(**values)
    for before, after in itertools.pairwise(rows):
        left, right = ((after[side] - before[side]) / 10 for side in (1, 2))
        poses.append(advance(poses[-1], (left + right) / 2, robot.drive.turn(left, right)))
    return [[*row[:3], *pose] for row, pose in zip(rows, poses)]


def test_wheel_odometry_is_no_reference(command, rows):
    text = command.text(*CALIBRATE, write_table(own_odometry(rows)))
    assert "no independent measurement" in " ".join(text.split()[:20])
    assert "Launch with" not in text and "wheel_noise: 0.0002" in Path("out.yaml").read_text()


def test_the_separation_on_the_spot_is_found(command, rows):
    result = command.json(*CALIBRATE, write_table(measured(own_odometry(rows, **{SPIN: 0.98}))))
    assert [*multipliers(result), result[SPIN]] == approx([1, 1, 1, 0.98], abs=0.001)
    assert 0.98 < result["single_separation_multiplier"] < 0.995
    assert command.json("replay", "log.csv", "--params", "out.yaml")["max_position_error"] < 0.02


@pytest.mark.parametrize(
    ("seed", "healthy"),
    [*enumerate([6, 9, 12, 15, 18, 21, 60, 60]), (1, 7), (2, 8), (4, 20), (5, 11)],
)
def test_a_robot_that_gets_stuck_and_is_picked_up_gives_no_wrong_result(command, seed, healthy):
    pick = random.Random(seed)
    speeds = itertools.chain(itertools.islice(wander(seed), 20 * healthy), itertools.repeat((1, 5)))
    rows = simulate(healthy + 25, seed, speeds, slip=1e-6, **ERRORS)
    x, y, yaw = rows[20 * healthy][3:]
    for index, row in enumerate(rows[20 * healthy :]):
        if index % 30 == 0:
            rate = pick.uniform(0, 0.5) if index < 300 else pick.uniform(-3, 3)
        yaw += rate / 20
        row[3:] = x + index / 2000, y, yaw
    status, output, errors = command.run(*CALIBRATE, write_table(measured(rows)), "--json")
    assert "slip" in output + errors
    if healthy < 60:  # most of the drive is slip
        assert status and not Path("out.yaml").exists()
        assert "wheels mostly slip" in errors or len(json.loads(output)["undetermined"]) == 3
    else:
        assert status == 0 and covers(json.loads(output), TRUE)
        assert multipliers(json.loads(output)) == approx(TRUE, abs=0.01)


def test_the_intervals_allow_for_a_value_that_is_undetermined(command):
    straight = simulate(8, speeds=itertools.repeat((5, 5)), slip=3e-4, **ERRORS)
    result = command.json(*CALIBRATE, write_table(measured(straight)))
    assert result["undetermined"] == ["ratio", "separation"] and covers(result, TRUE)


def test_one_circle_cannot_tell_the_geometry_from_the_markers_place(command):
    circle = simulate(60, speeds=itertools.repeat((4, 6)), **ERRORS)
    status, output, _ = command.run(*CALIBRATE, write_table(measured(circle)))
    assert status == 1 and output.startswith("Nothing was determined")


def test_a_drive_that_shows_nothing_writes_no_file(command):
    drive = simulate(3, speeds=itertools.repeat((1.3, 1.3)))
    status, output, _ = command.run(*CALIBRATE, write_table(measured(drive)))
    assert (status, Path("out.yaml").exists()) == (1, False)
    assert output.startswith("Nothing was determined") and "determines no length" in output


@pytest.mark.parametrize(
    "mounting",
    [
        {"place": (-0.1, 0, math.pi), "lag": 0.25},
        {"place": (0.2, -0.1, 1.0), "sign": -1},
        {"people": 12},
    ],
)
def test_a_lidar_gives_the_geometry_its_own_place_and_its_lag(command, rows, mounting):
    result = command.json(
        *CALIBRATE, lidar.record(Path("bag"), rows[:1200], **mounting), "--reference", "scan"
    )
    assert multipliers(result) == approx(TRUE, abs=0.003)
    assert is_at(result, mounting.get("place", (0.1, 0.03, 0.05)), 0.005)
    assert result["reference_lag"] == approx(mounting.get("lag", 0), abs=0.02)


def test_a_corridor_leaves_the_scale_and_the_separation_open(command):
    rows = simulate(
        30, speeds=itertools.repeat((5, 5)), left_wheel_error=0.05, right_wheel_error=0.05
    )
    bag = lidar.record(Path("bag"), rows, lidar.CORRIDOR)
    result = json.loads(command.run(*CALIBRATE, bag, "--reference", "/scan", "--json")[1])
    assert {"scale", "separation"} <= set(result["undetermined"])


def scale_ratio_and_separation(result, separation):
    left, right, multiplier = multipliers(result)
    return (left + right) / 2, right / left, 2 * separation * multiplier / (left + right)


@pytest.mark.long
@needs_data
def test_the_turtlebots_own_lidar_calibrates_it(command):
    arguments = [
        DATA / "turtlebot3/driving",
        *flags(TURTLEBOT),
        "--reference",
        "/scan",
        "--plot",
        "a.png",
    ]
    result = command.json("calibrate", *arguments, "-o", "out.yaml")
    assert scale_ratio_and_separation(result, 0.16)[2] == approx(0.1795, rel=0.015)
    assert math.dist(result["reference_offset"][:2], (-0.032, 0)) < 0.025
    before, after = (
        command.json("replay", *arguments, *more) for more in ([], ["--params", "out.yaml"])
    )
    assert after["max_position_error"] < 0.1 < 0.4 < before["max_position_error"]


@pytest.mark.long
@needs_data
@pytest.mark.parametrize(
    ("name", "truth"), [("intel", (0.964, 1.019, 0.339)), ("fr079", (1.003, 1.005, 0.331))]
)
def test_real_scans_give_what_slam_gives(command, name, truth):
    bag = lidar.from_carmen(DATA / f"radish/{name}.clf.bz2", Path("bag"))
    result = command.json(*CALIBRATE, bag, "-p", "wheel_separation:=0.33", "--reference", "/scan")
    found = scale_ratio_and_separation(result, 0.33)
    assert [abs(a / b - 1) < most for a, b, most in zip(found, truth, (0.02, 0.005, 0.03))] == [
        True
    ] * 3
