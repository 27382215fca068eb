"""Calibration by lidar on robots in MuJoCo, and the drive that follows it.

scripts/run python -m pip install mujoco
scripts/run python benchmarks/calibration.py [FIRST END]

Each robot is calibrated on 90 s of wandering; every third seed crosses a slippery patch. Then it
wanders for 150 s with the gyro on. A skid-steer has no true separation to compare with.
"""

import contextlib
import io
import json
import sys
import tempfile
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import robots

from diff_odom.cli.main import main as diff_odom
from diff_odom.tools.calibration.parameters import MULTIPLIERS


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        diff_odom([*map(str, arguments), "--json"])
    return json.loads(output.getvalue())


def run(name, seed):
    """The multipliers' errors, whether each is in its interval, and the later drive's error."""
    sim = robots.drive(name, "wander" if seed % 3 else "patch", seed, 90)
    robot = sim.robot
    flags = [f"--wheel-radius={robot.radius}", f"--wheel-separation={robot.separation}"]
    flags += ["-p", f"left_wheel_names:={sim.names[::2]}"]
    flags += ["-p", f"right_wheel_names:={sim.names[1::2]}"]
    with tempfile.TemporaryDirectory() as folder:
        first, later, file = (Path(folder, each) for each in ("first", "later", "robot.yaml"))
        robots.write(sim, first)
        result = command("calibrate", first, *flags, "--reference=/scan", "-o", file)
        again = robots.Simulation(robot, "wander", seed)  # the same robot, but other keys
        again.rng = np.random.default_rng([seed, 0])
        for keys in robots.operator(again, 150):
            again.follow(*keys)
        again.robot = robot._replace(scan_rate=0.001)  # no scans are needed
        robots.write(again, later)
        with_gyro = ["--params", file, "-p", "heading_source:=imu_rate", "--reference=/truth"]
        end = command("replay", later, *with_gyro)
    truth = [*sim.radii / robot.radius, sim.separation / robot.separation]
    errors = np.abs([result[each] - true for each, true in zip(MULTIPLIERS, truth)])
    widths = [result["uncertainty"][each] or 0.0 for each in MULTIPLIERS]
    return (
        errors / truth,
        errors < widths,
        all(widths),
        end["final_position_error"] / end["distance"],
    )


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or (100, 112)))
    print("| robot | all found | worst radius | worst separation | in 95% | then: median, worst |")
    print("|---|---|---|---|---|---|")
    for name, robot in robots.ROBOTS.items():
        with Pool() as pool:
            rows = pool.starmap(run, [(name, seed) for seed in seeds])
        errors, inside, found, drift = map(np.array, zip(*rows))
        cells = [name, f"{found.sum()} of {len(seeds)}", f"{errors[:, :2].max():.2%}"]
        cells.append("" if robot.wheelbase else f"{errors[:, 2].max():.2%}")
        cells.append(f"{inside[:, : 2 if robot.wheelbase else 3].mean():.0%}")
        cells.append(f"{np.median(drift):.2%}, {drift.max():.2%}")
        print("|", " | ".join(cells), "|", flush=True)
