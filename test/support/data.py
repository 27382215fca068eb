"""Real robots' recordings. They are others' work, and lie beside the checkout if at all."""

import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="there are no recordings in ../shared/data"
)
needs_rosbags = pytest.mark.skipif(
    not importlib.util.find_spec("rosbags"), reason="rosbags is not installed"
)

TURTLEBOT = {
    "wheel_radius": 0.033,
    "wheel_separation": 0.16,
    "left_wheel_names": "wheel_left_joint",
    "right_wheel_names": "wheel_right_joint",
}
OPTIODOM = {"wheel_radius": 0.042, "wheel_separation": 0.2, "ticks_per_revolution": 2796.8}
OPTIODOM_TABLE = ["--columns", "t,x,y,yaw,right,left", "--increments"]


def optiodom_runs(pattern="*/*"):
    return sorted((DATA / "optiodom").glob(f"{pattern}/*_run-??.csv"))
