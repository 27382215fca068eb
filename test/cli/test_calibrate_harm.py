"""The file that `diff_odom calibrate` writes is no worse than the one that it was given."""

import itertools
import json
import math
import os
import random
from pathlib import Path

import pytest
import yaml
from pytest import approx

from diff_odom.core.model.integrators import advance
from diff_odom.core.model.pose import Pose
from diff_odom.parameter_files.reading import read_parameters
from diff_odom.tools.calibration.parameters import MULTIPLIERS, SEPARATION, SPIN

from support import lidar
from support.bags import BagWriter
from support.calibration import CALIBRATE, ERRORS, TRUE, multipliers
from support.command import flags
from support.data import needs_rosbags
from support.drives import simulate, wander, write_table
from support.odometry import ROBOT, settings

pytestmark = needs_rosbags
SEED = int(os.environ.get("DIFF_ODOM_SEED", "0"))
CONTROLLER = """diff_cont:
  ros__parameters:
    wheel_radius: 0.1
    wheel_separation: 0.5
    wheel_separation_multiplier: 1.5
"""


def with_poses(rows, noise=0.0, seed=0, **values):
    """The path of a robot that has these parameters."""
    robot, pick, pose, result = settings(**values), random.Random(seed), Pose(), []
    for before, after in itertools.pairwise(rows):
        left, right = ((after[1 + i] - before[1 + i]) * robot.radii[i] for i in (0, 1))
        pose = advance(pose, *robot.drive.body_motion(left, right))
        result.append([*after[:3], *(value + pick.gauss(0, noise) for value in pose)])
    return result


def random_multipliers(pick):
    values = {name: pick.uniform(0.93, 1.07) for name in MULTIPLIERS}
    return values | {
        SEPARATION: pick.uniform(0.9, 1.6),
        SPIN: pick.choice([1, pick.uniform(0.9, 1.2)]),
    }


def path_error(command, table, *parameters):
    result = command.json("replay", table, *parameters)
    return result["max_position_error"] + 0.5 * result["final_heading_error"]


@pytest.mark.parametrize("case", range(12))
def test_the_written_file_is_no_worse_on_a_like_drive_and_a_second_run_keeps_it(command, case):
    seed = SEED * 1000 + case
    pick = random.Random(seed)
    truth = random_multipliers(pick)
    given = ROBOT | (truth if case % 3 == 0 else random_multipliers(pick))
    speeds = pick.choice(
        [wander(seed), wander(seed), itertools.repeat((5, 5)), itertools.repeat((-3, 3))]
    )
    rows = simulate(pick.choice([10, 30, 60]), speeds=speeds)
    write_table(with_poses(rows, 0.002, seed, **truth))
    exact = write_table(with_poses(rows, **truth), "exact.csv")
    status, _, _ = command.run("calibrate", "log.csv", *flags(given), "-o", "out.yaml")
    assert Path("out.yaml").exists() == (status == 0)
    if status:
        return
    before = path_error(command, exact, *flags(given))
    assert path_error(command, exact, "--params", "out.yaml") < 1.2 * before + 0.02
    first = read_parameters(Path("out.yaml"))
    output = command.run(
        "calibrate", "log.csv", "--params", "out.yaml", "-o", "out.yaml", "--json"
    )[1]
    widths, second = json.loads(output)["uncertainty"], read_parameters(Path("out.yaml"))
    for name in MULTIPLIERS:
        assert second[name] == approx(first[name], abs=widths[name] or 0.002)


def driver_bag(driver, truth, topics=("/odom",), filtered=()):
    rows = simulate(60)
    with BagWriter(Path("bag")) as bag:
        for made, true in zip(with_poses(rows, **driver), with_poses(rows, 0.001, **truth)):
            for topic in topics:
                bag.odometry(made[0], *made[3:], topic)
            for topic in filtered:
                bag.odometry(true[0], *true[3:], topic)
            bag.pose(true[0], *true[3:])
    return "bag", "--reference", "/truth"


def test_a_controllers_own_multiplier_is_corrected_once_and_not_replaced(command):
    Path("c.yaml").write_text(CONTROLLER)
    arguments = driver_bag({SEPARATION: 1.5}, {SEPARATION: 1.53})
    for _ in range(2):
        result = command.json("calibrate", *arguments, "--params", "c.yaml", "-o", "c.yaml")
        written = yaml.safe_load(Path("c.yaml").read_text())["diff_cont"]["ros__parameters"]
        assert result[SEPARATION] == written[SEPARATION] == approx(1.53, abs=0.002)
        assert "odom_input" not in Path("c.yaml").read_text()


def test_the_raw_odometry_is_calibrated_and_not_the_filters(command):
    arguments = driver_bag({}, {SEPARATION: 1.08}, ["/odom/unfiltered"], ["/odom"])
    _, output, errors = command.run(*CALIBRATE, *arguments, "--json")
    assert (
        json.loads(output)[SEPARATION] == approx(1.08, abs=0.002) and "/odom/unfiltered" in errors
    )


def test_the_file_works_under_its_namespace(command):
    arguments = driver_bag({}, {SEPARATION: 1.08}, ["/r1/odom"], ["/r0/odom"])
    assert "namespace:=/r1" in command.text(*CALIBRATE, *arguments, "--namespace", "r1")
    assert "odom_input: odom\n" in Path("out.yaml").read_text().replace('"', "").replace("'", "")
    replayed = command.json("replay", *arguments, "--params", "out.yaml", "--namespace", "r1")
    assert replayed["max_position_error"] < 0.05


def test_an_undetermined_separation_keeps_the_turns(command):
    radii = dict.fromkeys(MULTIPLIERS, 1.07)
    rows = with_poses(simulate(20, speeds=itertools.repeat((5, 5))), 0.001, **radii)
    result = command.json(*CALIBRATE, write_table(rows))
    assert result["undetermined"] == ["separation"]
    assert multipliers(result) == approx([1.07] * 3, abs=0.002)


def test_a_large_correction_is_written_despite_a_wide_interval(command):
    with BagWriter(Path("bag")) as bag:
        rows = simulate(60, separation_error=-0.12)
        for before, row in itertools.pairwise(rows):
            bag.joints(row[0], row[1:3])
            bag.imu(
                row[0],
                math.remainder(row[5] - before[5], math.tau) * 20 + 1e-4 * math.sin(row[0] * 997),
            )
    result = command.json(
        *CALIBRATE, "bag", "--reference", "/imu", "-p", "gyro_multiplier_error:=0.022"
    )
    assert (
        result[SEPARATION] == approx(0.88, abs=0.01) and result["uncertainty"][SEPARATION] > 0.035
    )


def test_a_gyro_in_degrees_is_named(command):
    with BagWriter(Path("bag")) as bag:
        for before, row in itertools.pairwise(simulate(40)):
            bag.joints(row[0], row[1:3])
            bag.imu(row[0], math.degrees(math.remainder(row[5] - before[5], math.tau)) * 20)
    assert "reports degrees a second" in command.refusal(*CALIBRATE, "bag", "--reference", "/imu")


@pytest.mark.parametrize("subcommand", ["replay", "calibrate"])
def test_an_output_never_replaces_a_recording(command, subcommand):
    first, second = (write_table(simulate(5), name) for name in ("a.csv", "b.csv"))
    text = Path(first).read_text()
    assert "reads as a recording" in command.refusal(subcommand, *flags(ROBOT), "-o", first, second)
    assert Path(first).read_text() == text


@pytest.mark.parametrize("name", ["out.csv", "out.tum"])
def test_our_own_trajectory_is_replaced(command, name):
    for seconds in (5, 2):
        command.text("replay", write_table(simulate(seconds)), *flags(ROBOT), "-o", name)
    assert len(Path(name).read_text().splitlines()) in (40, 41)


def test_the_joint_states_that_we_publish_stand_in_for_a_boards_ticks(command):
    board = {"left_encoder": "l", "right_encoder": "r", "ticks_per_revolution": 1440}
    board |= {"invert_left_encoder": True, "publish_joint_states": True}
    with BagWriter(Path("bag")) as bag:
        for t, left, right, *pose in with_poses(
            simulate(60), 0.001, **dict(zip(MULTIPLIERS, TRUE))
        ):
            bag.joints(t, [left, right])
            bag.pose(t, *pose)
    result = command.json(*CALIBRATE, *flags(board), "bag", "--reference", "/truth")
    assert multipliers(result) == approx(TRUE, abs=0.003)
    assert "ticks_per_revolution: 1440" in Path("out.yaml").read_text()


def test_a_sweep_may_run_backward_and_start_in_the_middle_of_the_array(command):
    rows = simulate(60, speeds=((2 * a, 2 * b) for a, b in wander(0)), **ERRORS)
    bag = lidar.record(Path("bag"), rows, every=4, sweep=-0.2, sweep_start=0.5)
    assert multipliers(command.json(*CALIBRATE, bag, "--reference", "/scan")) == approx(
        TRUE, abs=0.004
    )


def test_a_lidar_that_faces_against_tf_is_said_to(command):
    def wheels(bag, t, left, right):
        bag.joints(t, [left, right])
        if t == 100:
            link = bag.transform(t, "base_link", "laser", 0.1, 0.0, 0.0)
            bag.write("/tf_static", t, bag.make("tf2_msgs/TFMessage", [link]))

    bag = lidar.record(Path("bag"), simulate(30), place=(0.1, 0, math.pi), wheels=wheels)
    assert "the other way than TF says" in " ".join(
        command.json(*CALIBRATE, bag, "--reference", "/scan")["warnings"]
    )


def test_spins_alone_show_no_place_of_the_lidar(command):
    bag = lidar.record(Path("bag"), simulate(20, speeds=itertools.repeat((-2, 2)), **ERRORS))
    _, output, _ = command.run(*CALIBRATE, bag, "--reference", "/scan", "--json")
    assert json.loads(output)["reference_offset"] is None


def test_a_fit_that_is_worse_over_long_stretches_is_not_written(command):
    """The reference falls behind, and catches up in small leaps that pass for outliers."""
    rows, lost = with_poses(simulate(90, speeds=wander(1))), 0.0
    pose, spoilt, pick = Pose(), [], random.Random(0)
    for step, (before, after) in enumerate(itertools.pairwise(rows)):
        motion = Pose(*before[3:]).inverse().then(Pose(*after[3:]))
        lost += 0.04 * motion.x
        forward = 0.96 * motion.x
        if step % 60 == 0:
            forward, lost = forward + lost, 0.0
        pose = pose.then(motion._replace(x=forward))
        spoilt.append([*after[:3], *(value + pick.gauss(0, 3e-4) for value in pose)])
    status, output, errors = command.run(*CALIBRATE, write_table(spoilt))
    assert status and "worse than the parameters that you gave" in output + errors
    assert not Path("out.yaml").exists()


def test_a_spin_that_stays_as_given_does_not_spoil_the_trial_on_data_left_out(command):
    """One short curve, which slips a little, is all that tells the spin from the separation."""
    straight, spin, curve = [(5, 5)] * 100, [(-3, 3)] * 60, [(4.5, 5.5)] * 20
    speeds = iter([*straight, *spin, *straight, *spin, *curve] + [*straight, *spin] * 3)
    rows = with_poses(simulate(41, speeds=speeds), 0.002, 0, **{SEPARATION: 1.05})
    for step, row in enumerate(rows[320:]):
        row[5] += 0.001 * min(step, len(curve))
    result = command.json(*CALIBRATE, write_table(rows))
    errors = result["errors"]
    assert result[SPIN] == 1 and errors["held_out"]["heading"] < 1.35 * errors["after"]["heading"]
