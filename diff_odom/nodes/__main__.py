"""`python -m diff_odom.nodes NAME [--ros-args ...]`, for when the executables are not on PATH."""

import sys

from diff_odom.nodes.main import run

sys.exit(run(sys.argv.pop(1)))
