"""Trajectories out, as CSV or in the TUM format."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.odometry.estimator import Estimate
from diff_odom.files.output import whole_file
from diff_odom.files.text import open_text
from diff_odom.messages.quaternions import quaternion_from_yaw

_CSV_HEADER = "t,x,y,yaw,vx,vy,yaw_rate,cov_xx,cov_xy,cov_xyaw,cov_yy,cov_yyaw,cov_yawyaw\n"
_OUR_TUM_LINE = re.compile(r"-?\d+\.\d{9} \S+ \S+ 0\.0 -?0\.0 -?0\.0 \S+ \S+\n")
_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*")
_SAMPLE_LENGTH = 200_000  # characters by which a file is judged


def refuse_to_replace_a_log(path: Path) -> None:
    """As `-o *.csv` would. Only a table that is a trajectory of ours may be replaced."""
    if not path.is_file():
        return
    with open_text(path) as file:
        text = file.read(_SAMPLE_LENGTH)
    if text.startswith(_CSV_HEADER) or _OUR_TUM_LINE.match(text) or "ros__parameters" in text:
        return
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    rows = [line for line in lines if len(_NUMBER.findall(line)) >= 2]
    if len(rows) > len(lines) / 2:
        raise DiffOdomError(f"{path} reads as a recording; choose another name for the output")


@contextmanager
def trajectory_writer(path: Path) -> Iterator[Callable[[Estimate], None]]:
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".tum"):
        raise DiffOdomError(f"cannot tell the format of {path}; end its name in .csv or .tum")
    with whole_file(path) as file:

        def write(estimate: Estimate) -> None:
            x, y, yaw = estimate.pose
            values: tuple[float, ...]
            if suffix == ".csv":
                delimiter = ","
                values = (x, y, yaw, *estimate.twist, *estimate.pose_covariance)
            else:
                delimiter = " "
                values = (x, y, 0.0, *map(float, quaternion_from_yaw(yaw)))
            line = delimiter.join([_seconds(estimate.stamp), *map(repr, values)])
            file.write(line.encode() + b"\n")

        if suffix == ".csv":
            file.write(_CSV_HEADER.encode())
        yield write


def _seconds(stamp: int) -> str:
    whole, fraction = divmod(abs(stamp), 1_000_000_000)
    return f"{'-' if stamp < 0 else ''}{whole}.{fraction:09d}"
