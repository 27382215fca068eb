"""What a log yields, and how the user chooses what to read from it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.frames import Link
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.comparison import Reference
from diff_odom.tools.calibration.drive import Scan


class Setup(NamedTuple):
    """The first event: the settings with which this log is to be read."""

    settings: OdometrySettings
    rollover: float = 0.0  # the span at which the counts' type rolls over; 0: never


class Command(NamedTuple):
    linear: float  # m/s
    angular: float  # rad/s


class ReadAs(NamedTuple):
    """How a table was read, in one line."""

    text: str


Event = JointReading | ImuReading | Link | Reference | Scan | Command | Setup | ReadAs


@dataclass(frozen=True)
class Selection:
    namespace: str = ""  # the robot's, such as /r1
    topic: str | None = None
    imu_topic: str | None = None
    reference: str | None = None
    calibrates: bool = False  # then an IMU may be the reference, or is read beside it
    needs_reference: bool = False
    columns: tuple[str, ...] | None = None
    increments: bool = False
    time_unit: str | None = None
    msg_files: tuple[Path, ...] = ()  # definitions for a bag that lacks them
