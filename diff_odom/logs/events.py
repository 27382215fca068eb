"""What a log yields, and how the user chooses what to read from it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from diff_odom.core.calibration.comparison import Reference
from diff_odom.core.calibration.drive import Scan
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.frames import Link

STORAGE = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")


class Rollover(NamedTuple):
    """The counts' type rolls over at this span; 0: never."""

    span: float


class ReadAs(NamedTuple):
    """How a table was read, in one line."""

    text: str


Event = JointReading | ImuReading | Link | Reference | Scan | Rollover | ReadAs
Progress = Callable[[float], object]  # takes the share that is done


@dataclass(frozen=True)
class Selection:
    topic: str | None = None
    imu_topic: str | None = None
    reference: str | None = None
    imu_as_reference: bool = False  # `reference` may name an Imu topic
    columns: tuple[str, ...] | None = None
    increments: bool = False
    time_unit: str | None = None


def as_bag(path: Path) -> Path | None:
    """The bag's folder or file, or None if it is a table."""
    if not path.exists():
        raise DiffOdomError(f"{path}: no such file or folder")
    if path.name == "metadata.yaml":
        return path.parent
    return path if path.is_dir() or path.name.endswith((*STORAGE, ".bag")) else None
