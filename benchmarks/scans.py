"""How `calibrate --reference /scan` grows with its log: 5 and 50 minutes of scans at 10 Hz.

scripts/run python benchmarks/scans.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "test"))
from support import lidar
from support.drives import simulate

CALIBRATE = ["calibrate", "--wheel-radius=0.1", "--base-width=0.5", "--reference=/scan", "--json"]


def seconds_for(minutes):
    lap = [(5, 5)] * 80 + [(2, 6)] * 39 + [(-3, 3)] * 105 + [(3, -3)] * 105  # stays in the room
    rows = simulate(60 * minutes, speeds=iter(lap * 4 * minutes), slip=1e-6)
    with tempfile.TemporaryDirectory() as folder:
        bag = lidar.record(Path(folder, "bag"), rows, every=2)
        start = time.perf_counter()
        command = [sys.executable, "-m", "diff_odom", *CALIBRATE, bag, "-o", f"{bag}.yaml"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


if __name__ == "__main__":
    short, long = seconds_for(5), seconds_for(50)
    print(f"5 minutes of scans: {short:.1f} s; ten times as many: {long / short:.1f} times as long")
