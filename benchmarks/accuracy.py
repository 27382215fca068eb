"""Calibration's accuracy, and the covariance's honesty, on runs with motion-capture truth.

scripts/run python benchmarks/accuracy.py FOLDER

FOLDER holds differential-drive sets of the OptiOdom data (github.com/sousarbarb/optiodom, MIT),
each in a folder of its own, at any depth.
"""

import argparse
import contextlib
import io
import json
import math
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from diff_odom.cli.main import main as diff_odom
from diff_odom.core.model.pose import Pose

TABLE = ["--columns", "t,x,y,yaw,right,left", "--increments", "--json"]
NOMINAL = ["--wheel-radius=0.042", "--wheel-separation=0.2", "-p", "ticks_per_revolution:=2796.8"]
# The authors' results: the separation, and the left and the right diameter.
PUBLISHED = {
    "UMBmark, from `square/231220200040`": (0.201698, 0.084023, 0.083977),
    "OptiOdom, from `circular/231220200121`": (0.201499, 0.083462, 0.083402),
    "OptiOdom, from `free/020120212354`": (0.201041, 0.083531, 0.083475),
}


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        if diff_odom([*map(str, arguments), *TABLE]):
            raise SystemExit(f"{arguments[0]} failed: {output.getvalue()}")
    return [json.loads(line) for line in output.getvalue().splitlines()]


def score(runs, robot):
    """For each run: its final errors, and how many variances away its position and heading are."""
    for path, end in zip(runs, run("replay", *runs, *robot)):
        first, last = np.loadtxt(path, delimiter=",")[[0, -1], 1:4]
        truth = Pose(*first).inverse().then(Pose(*last))
        error, covariance = np.array([truth.x - end["x"], truth.y - end["y"]]), end["covariance"]
        yield (
            end["final_position_error"],
            end["final_heading_error"],
            error @ np.linalg.solve(np.array(covariance)[:2, :2], error),
            end["final_heading_error"] ** 2 / covariance[2][2],
        )


def row(name, scores, has_noise=True):
    position, heading, of_position, of_heading = np.array(list(scores)).T
    inside = [of_position < -2 * math.log(1 - share) for share in (0.95, 0.5)]
    shares = [f"{held.mean():.0%}" if has_noise else "" for held in (*inside, of_heading < 1.96**2)]
    errors = f"{position.mean() * 1000:.1f} mm", f"{math.degrees(heading.mean()):.2f}°"
    print("|", " | ".join([name, *errors, *shares]), "|", flush=True)


def left_out(sets, file):
    for folder, runs in sets.items():
        others = [path for other, paths in sets.items() if other != folder for path in paths]
        run("calibrate", *others, *NOMINAL, "-o", file)
        yield from score(runs, ["--params", file])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    runs, sets = sorted(parser.parse_args().folder.rglob("*_run-[0-9][0-9].csv")), defaultdict(list)
    for path in runs:
        sets[path.parent].append(path)
    if len(sets) < 2:
        parser.error("the folder needs at least two sets of *_run-NN.csv files")

    print(f"{len(runs)} runs in {len(sets)} sets\n")
    print(
        "| geometry | position | heading | in the 95% ellipse | in the 50% | heading in its 95% |"
    )
    print("|---|---|---|---|---|---|")
    row("nominal, with the default noise", score(runs, NOMINAL))
    for name, (separation, left, right) in PUBLISHED.items():
        robot = ["-p", f"wheel_separation:={separation}"]
        robot += ["-p", f"left_wheel_radius_multiplier:={left / 0.084}"]
        robot += ["-p", f"right_wheel_radius_multiplier:={right / 0.084}"]
        row(name, score(runs, [*NOMINAL, *robot]), has_noise=False)
    with tempfile.TemporaryDirectory() as folder:
        row(
            "**`calibrate`, each set left out of its own fit**",
            left_out(sets, f"{folder}/fit.yaml"),
        )
        run("calibrate", *runs, *NOMINAL, "-o", f"{folder}/all.yaml")
        row("`calibrate`, fitted to all", score(runs, ["--params", f"{folder}/all.yaml"]))


if __name__ == "__main__":
    main()
