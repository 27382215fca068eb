"""What a log yields, and how the user chooses what to read from it."""

from collections.abc import Callable
from dataclasses import dataclass

from diff_odom.core.calibration.comparison import Reference
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.frames import Link

Event = JointReading | ImuReading | Link | Reference
Progress = Callable[[float], object]  # takes the share that is done


@dataclass(frozen=True)
class Selection:
    topic: str | None = None
    imu_topic: str | None = None
    reference: str | None = None
    imu_as_reference: bool = False  # `reference` may name an Imu topic
    columns: tuple[str, ...] | None = None
    increments: bool = False
