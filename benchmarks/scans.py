"""How `calibrate --reference /scan` grows with its log: 5 and 50 minutes of scans at 10 Hz.

scripts/run python benchmarks/scans.py [CHECKOUT]

CHECKOUT is another release to compare with.
"""

import sys
import tempfile
from pathlib import Path

from desk import ROOT, cost

from support import lidar
from support.drives import simulate


def costs(minutes, checkouts):
    lap = [(5, 5)] * 80 + [(2, 6)] * 39 + [(-3, 3)] * 105 + [(3, -3)] * 105  # stays in the room
    rows = simulate(60 * minutes, speeds=iter(lap * 4 * minutes), slip=1e-6)
    with tempfile.TemporaryDirectory() as folder:
        bag = lidar.record(Path(folder, "bag"), rows, every=2)
        arguments = "calibrate", bag, "--reference=/scan", "-o", f"{bag}.yaml"
        return [cost(*arguments, checkout=checkout) for checkout in checkouts]


if __name__ == "__main__":
    (short, _), *others = costs(5, [ROOT, *sys.argv[1:]])
    ((long, memory),) = costs(50, [ROOT])
    print(f"5 minutes of scans: {short:.1f} s of CPU")
    for checkout, (seconds, _) in zip(sys.argv[1:], others):
        print(f"{short / seconds:.2f} times that of {checkout}")
    print(f"ten times as many: {long / short:.1f} times as long, in {memory:.0f} MB")
