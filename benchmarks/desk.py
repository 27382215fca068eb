"""How `replay` grows with its log, `check` beside it, and dead reckoning beside WPILib's.

scripts/run python -m pip install robotpy-wpimath==2026.2.2
scripts/run python benchmarks/desk.py
"""

import math
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from diff_odom.core.model.arrays import reckon
from diff_odom.core.model.kinematics import DifferentialDrive

sys.path.append(str(Path(__file__).parents[1] / "test"))
from support.bags import BagWriter

ROOT = Path(__file__).resolve().parents[1]
SHORT = 40_000  # samples
ROUNDS = 3
GEOMETRY = ["--wheel-radius=0.1", "--base-width=0.5"]
# The peak is read from inside, because a child's resource usage starts from its parent's.
COMMAND = """
import sys, time
from diff_odom.cli.main import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read(), "CPU:", time.process_time())
sys.exit(status)
"""


def samples(count):
    for t in (np.arange(count) / 100).tolist():
        yield 1000 + t, 4 * t + math.sin(t), 5 * t + math.cos(t)


def write_log(path, kind, count):
    if kind == "csv":
        rows = (f"{t},{left},{right}\n" for t, left, right in samples(count))
        path.write_text("".join(["t,left,right\n", *rows]))
    else:
        with BagWriter(path, kind) as bag:
            for t, *positions in samples(count):
                bag.joints(t, positions)
    return path


def cost(*arguments, checkout=ROOT):
    """Of a subcommand: seconds of CPU, and peak memory in MB."""
    command = [sys.executable, "-c", COMMAND, *arguments, *GEOMETRY]
    output = subprocess.check_output(command, text=True, cwd=checkout)
    seconds, peak = re.search(r"CPU: (\S+)", output), re.search(r"VmHWM:\s*(\d+)", output)
    return float(seconds[1]), int(peak[1]) / 1000


def replay(log):
    return cost("replay", log, "-o", f"{log}.tum")


def check_against_replay():
    """On 30 minutes of wheels at 50 Hz, an IMU at 200 Hz and commands at 10 Hz."""
    noise = random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        with BagWriter(path := Path(folder, "bag")) as bag:
            for index in range(30 * 60 * 200):
                t = index / 200
                left, right = 4 * math.sin(t / 3), 5 * math.sin(t / 4)  # rad/s
                bag.imu(1000 + t, (right - left) / 5 + noise.gauss(0, 0.003))
                if not index % 4:
                    bag.joints(1000 + t, [-12 * math.cos(t / 3), -20 * math.cos(t / 4)])
                if not index % 20:
                    bag.twist(1000 + t, (left + right) / 20, (right - left) / 5)
        commands = ["check", path], ["replay", path, "-p", "heading_source:=imu_rate"]
        check, played = np.median([[cost(*c) for c in commands] for _ in range(ROUNDS)], axis=0)
    print(
        f"check: {check[0] / played[0]:.2f} times the CPU of replay, {check[1]:.0f} MB", flush=True
    )


def replay_growth():
    for kind in ("csv", "mcap", "db3", "bag"):
        with tempfile.TemporaryDirectory() as folder:
            logs = [write_log(Path(folder, f"{n}.{kind}"), kind, n) for n in (SHORT, 10 * SHORT)]
            short, long = np.median([[replay(log) for log in logs] for _ in range(ROUNDS)], axis=0)
        print(
            f"replay of a {kind:4} ten times as long: {long[0] / short[0]:.1f} times the CPU "
            f"({long[0]:.1f} s), {long[1] / short[1]:.2f} times the memory ({long[1]:.0f} MB)",
            flush=True,
        )


def arrays_against_wpilib():
    try:
        from wpimath.geometry import Rotation2d
        from wpimath.kinematics import DifferentialDriveOdometry
    except ImportError:
        raise SystemExit(f"The comparison of arrays needs WPILib:\n{__doc__}") from None
    _, left, right = np.array(list(samples(100_000))).T / 10
    left, right, ratios = left - left[0], right - right[0], []
    for _ in range(3 * ROUNDS):
        start = time.perf_counter()
        x, y, _ = reckon(DifferentialDrive(0.5), left, right)
        middle = time.perf_counter()
        odometry = DifferentialDriveOdometry(Rotation2d(), 0, 0)
        wheels = zip(left.tolist(), right.tolist())
        poses = [odometry.update(Rotation2d((b - a) / 0.5), a, b) for a, b in wheels]
        ratios.append((time.perf_counter() - middle) / (middle - start))
    apart = max(math.hypot(pose.x - a, pose.y - b) for pose, a, b in zip(poses, x, y))
    print(f"arrays: {statistics.median(ratios):.0f} times as fast as WPILib, {apart:.1e} m apart")


if __name__ == "__main__":
    replay_growth()
    check_against_replay()
    arrays_against_wpilib()
