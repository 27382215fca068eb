import itertools
import math
import random
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from diff_odom.core.model.integrators import advance
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.core.model.pose import Pose
from diff_odom.parameter_files.reading import read_parameters
from diff_odom.tools.calibration.parameters import MULTIPLIERS

from support.calibration import CALIBRATE, multipliers
from support.command import flags
from support.data import DATA, OPTIODOM, OPTIODOM_TABLE, TURTLEBOT, needs_data, optiodom_runs
from support.drives import simulate, write_table
from support.odometry import ROBOT

ERRORS = {"left_wheel_error": 0.02, "right_wheel_error": -0.01, "separation_error": 0.05}
TRUE = [1.02, 0.99, 1.05]


@pytest.fixture(scope="module")
def rows():
    return simulate(slip=1e-6, **ERRORS)


def test_the_simulators_errors_are_recovered_within_the_reported_uncertainty(command):
    hits = []
    for seed in range(6):
        result = command.json(*CALIBRATE, write_table(simulate(seed=seed, slip=1e-5, **ERRORS)))
        for name, true in zip(MULTIPLIERS, TRUE):
            width = result["uncertainty"][name]
            assert abs(result[name] - true) < 2 * width < 0.02
            hits.append(abs(result[name] - true) < width)
        assert 0.3e-5 < result["wheel_noise"] < 3e-5
    assert sum(hits) >= 15  # of 18, at 95%


def test_the_output_is_a_complete_file_and_calibrating_again_changes_nothing(command, rows):
    more = ["-p", "cmd_vel_timeout:=0.2", "-p", "wheel_separation_multiplier:=1.3"]
    text = command.text(*CALIBRATE, write_table(rows), *more, "--plot", "fit.png")
    assert "left out of the fit" in text
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    written = read_parameters(Path("out.yaml"))
    assert (written["wheel_radius"], written["cmd_vel_timeout"]) == (0.1, 0.2)
    assert multipliers(written) == approx(TRUE, abs=2e-3)
    again = command.json("calibrate", "log.csv", "--params", "out.yaml", "-o", "again.yaml")
    assert multipliers(again) == approx(multipliers(written), abs=1e-3)
    before = command.json("replay", "log.csv", *flags(ROBOT))["max_position_error"]
    assert (
        command.json("replay", "log.csv", "--params", "out.yaml")["max_position_error"]
        < before / 10
    )


def test_it_converges_on_a_long_drive_of_a_skid_steer_base(command):
    result = command.json(*CALIBRATE, write_table(simulate(600, slip=1e-5, separation_error=0.9)))
    for name, true in zip(MULTIPLIERS, [1, 1, 1.9]):
        assert abs(result[name] - true) < 2 * result["uncertainty"][name] < 0.03


def test_a_reference_in_only_a_few_rows_will_do(command, rows):
    sparse = [row if i % 150 == 0 else [*row[:3], "", "", ""] for i, row in enumerate(rows)]
    assert multipliers(command.json(*CALIBRATE, write_table(sparse))) == approx(TRUE, abs=3e-3)


def test_jumps_in_the_reference_are_left_out(command, rows):
    shifts = [Pose(), Pose(0.6, -0.3, 0.2), Pose(-0.4, 0.5, -0.1)]
    jumpy = [[*row[:3], *shifts[i // 600].then(Pose(*row[3:]))] for i, row in enumerate(rows)]
    result = command.json(*CALIBRATE, write_table(jumpy))
    assert multipliers(result) == approx(TRUE, abs=3e-3)
    assert any("jumped" in warning for warning in result["warnings"])


def test_a_bad_run_is_named_and_outvoted(command):
    logs = [
        write_table(simulate(25, seed, slip=1e-6, **ERRORS), f"{seed}.csv") for seed in range(4)
    ]
    logs.append(write_table(simulate(25, left_wheel_error=-0.08), "flat_tyre.csv"))
    result = command.json(*CALIBRATE, *logs)
    assert multipliers(result) == approx(TRUE, abs=3e-3)
    assert any("flat_tyre.csv" in warning for warning in result["warnings"])


@pytest.mark.parametrize("kind", ["PoseStamped", "PoseWithCovarianceStamped"])
def test_a_slow_noisy_topic_that_lags_will_do(command, rows, kind):
    pytest.importorskip("rosbags")
    from support.bags import BagWriter

    noise = random.Random(0)
    with BagWriter(Path("bag")) as bag:
        for index, (t, left, right, *pose) in enumerate(rows):
            bag.joints(t, [left, right])
            if index % 7 == 0:
                bag.pose(t + 0.3, *(value + noise.gauss(0, 0.003) for value in pose), kind=kind)
    assert "--reference among /truth" in command.refusal(*CALIBRATE, "bag")
    result = command.json(*CALIBRATE, "bag", "--reference", "/truth")
    assert result["reference_lag"] == approx(0.3, abs=0.02)
    assert multipliers(result) == approx(TRUE, abs=3e-3)


@pytest.mark.parametrize(
    ("speeds", "undetermined", "advice"),
    [((5, 5), ["separation"], "full turns"), ((-3, 3), ["scale", "ratio"], "Drive straight")],
)
def test_what_a_drive_cannot_show_keeps_its_effect(command, speeds, undetermined, advice):
    drive = simulate(20, speeds=itertools.repeat(speeds), slip=1e-6, separation_error=0.05)
    result = command.json(*CALIBRATE, write_table(drive))
    assert result["undetermined"] == undetermined
    assert any(advice in warning for warning in result["warnings"])
    left, right, separation = multipliers(result)
    kept = MULTIPLIERS[2:] if "separation" in undetermined else MULTIPLIERS[:2]
    assert {result["uncertainty"][name] for name in kept} == {None}
    if "separation" in undetermined:
        assert separation == approx((left + right) / 2, abs=1e-7)  # so the turns stay
    else:
        assert left == right == 1


@pytest.mark.parametrize(
    ("wire", "cause"),
    [
        (lambda left, right: (right, left), "only if the sides are swapped"),
        (lambda left, right: (-left, right), "only if the left encoder is inverted;"),
        (lambda left, right: (left, -right), "only if the right encoder is inverted;"),
        (lambda left, right: (0, 0), "hardly moves"),
    ],
)
def test_wrong_wiring_is_named_and_not_fitted(command, rows, wire, cause):
    table = write_table([[t, *wire(left, right), *pose] for t, left, right, *pose in rows])
    assert cause in command.refusal(*CALIBRATE, table)
    assert not Path("out.yaml").exists()


def test_a_log_without_a_reference_is_refused(command, rows):
    table = write_table([row[:3] for row in rows], header="t,left,right")
    assert "no reference" in command.refusal(*CALIBRATE, table)


@needs_data
def test_the_turtlebots_imu_gives_its_separation_but_no_scale(command):
    pytest.importorskip("rosbags")
    arguments = [DATA / "turtlebot3/driving", *flags(TURTLEBOT), "--reference", "/imu"]
    result = command.json("calibrate", *arguments, "-o", "out.yaml", "--plot", "fit.png")
    assert 0.173 < 0.16 * result["wheel_separation_multiplier"] < 0.181
    assert "scale" in result["undetermined"]


@needs_data
def test_straight_runs_and_spins_give_the_right_separation(command):
    folders = sorted({run.parent.name for run in optiodom_runs("ivanjko/*")})
    assert len(folders) == 2
    for folder in folders:
        runs = optiodom_runs(f"ivanjko/{folder}")
        result = command.json("calibrate", *runs, *OPTIODOM_TABLE, *flags(OPTIODOM), "-o", "a.yaml")
        assert 0.2 * result["wheel_separation_multiplier"] == approx(0.2015, rel=0.02)


@needs_data
def test_umbmark_gives_the_authors_values(command):
    runs = optiodom_runs("square/231220200040")
    ends = command.lines("replay", *runs, *OPTIODOM_TABLE, *flags(OPTIODOM))
    arguments = ["umbmark", "--side", 1.7, *flags(OPTIODOM), "-o", "out.yaml"]
    for index, (run, end) in enumerate(zip(runs, ends)):
        first, last = np.loadtxt(run, delimiter=",")[[0, -1], 1:4]
        truth = Pose(*first).inverse().then(Pose(*last))
        flag = "--cw" if index < len(runs) / 2 else "--ccw"
        arguments += [flag, f"{truth.x - end['x']},{truth.y - end['y']}"]
    result = command.json(*arguments)
    left, right, separation = multipliers(result)
    found = 0.2 * separation, 0.084 * left, 0.084 * right, result["separation_from_y"]
    assert found == approx((0.201698, 0.084023, 0.083977, 0.202188), abs=5e-7)


def test_umbmark_recovers_the_errors_of_a_robot_that_drives_squares(command):
    arguments = ["umbmark", "--side", 2, *flags(ROBOT), "-o", "out.yaml"]
    for flag, corner in (("--cw", -math.pi / 2), ("--ccw", math.pi / 2)):
        pose = Pose()
        for step in [(2, 0), (0, corner)] * 4:
            left, right = DifferentialDrive(0.5).wheel_motion(*step)
            pose = advance(
                pose, *DifferentialDrive(0.5 * 1.005).body_motion(left * 0.9995, right * 1.0005)
            )
        arguments += [flag, f"{pose.x},{pose.y}"]
    assert "y errors" in command.text(*arguments)
    assert multipliers(read_parameters(Path("out.yaml"))) == approx(
        [0.9995, 1.0005, 1.005], abs=1e-4
    )
    assert "in metres" in command.refusal(*arguments, "--cw", "50,50")
