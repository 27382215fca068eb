"""Each subcommand in a terminal, where it draws progress bars. test/nodes has the others."""

import sys

import pytest

from support import lidar
from support.command import flags
from support.drives import simulate
from support.odometry import ROBOT
from support.terminal import InTerminal

# The bars appear at once, however fast this computer is.
PROGRAM = (
    "import sys; from diff_odom.cli import console, main; "
    "console._PROGRESS_DELAY = 0; sys.exit(main.main())"
)


@pytest.mark.parametrize(
    "arguments",
    [
        "replay bag --plot a.png",
        "calibrate bag --reference scan -o a.yaml --plot a.png",
        "check bag",
        "umbmark --side 2 --cw -0.05,-0.05 --ccw -0.05,0.05 -o a.yaml",
        "predict --left 1 --right 2 --duration 2 --plot a.png",
        "corner --radius 1 --angle 90 --speed 1",
    ],
)
def test_it_runs(tmp_path, arguments):
    reads_a_bag = " bag" in arguments
    if reads_a_bag:
        lidar.record(tmp_path / "bag", simulate(20), every=4)
    command = [sys.executable, "-c", PROGRAM, *arguments.split(), *flags(ROBOT)]
    with InTerminal(command, tmp_path) as terminal:
        assert terminal.finish() in (0, 1)  # `check` may want another parameter
    assert ("%|" in terminal.text) == reads_a_bag
