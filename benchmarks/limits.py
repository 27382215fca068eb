"""Check every output of many random command streams against the limits.

scripts/run python benchmarks/limits.py [FIRST END]
"""

import sys
from collections import defaultdict
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "test"))
from support.streams import check_stream

if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or (0, 100_000)))
    broken = defaultdict(list)
    for seed in seeds:
        try:
            check_stream(seed)
        except AssertionError as error:
            broken[str(error)].append(seed)
    print(f"{sum(map(len, broken.values()))} of {len(seeds):,} streams broke a limit")
    for limit, failed in broken.items():
        print(f"{limit}: {len(failed)}, such as the seeds {failed[:5]}")
    sys.exit(bool(broken))
