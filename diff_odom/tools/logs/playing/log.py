"""A log of any kind, run through the estimator."""

from collections.abc import Iterator
from pathlib import Path

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.frames import Link
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.core.problems import Problems
from diff_odom.core.progress import Progress
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.files.kinds import as_bag
from diff_odom.tools.calibration.comparison import Reference
from diff_odom.tools.calibration.drive import Scan
from diff_odom.tools.logs.events import Command, Event, ReadAs, Selection, Setup
from diff_odom.tools.logs.tables.reading import read_table

Played = Estimator | ImuReading | Link | Reference | Scan


class Log:
    def __init__(self, path: Path, settings: OdometrySettings, selection: Selection) -> None:
        self.name, bag = str(path), as_bag(path)
        self._path, self._is_bag = bag or path, bool(bag)
        self._selection = selection
        self.problems = Problems()
        self.read_as = ""  # how a table was read, once it has been
        if bag and (selection.columns or selection.increments or selection.time_unit):
            raise DiffOdomError(
                f"{path} is a bag; --columns, --increments and --time-unit are for tables"
            )
        self.estimator = Estimator(settings, self.problems)

    def play(self, progress: Progress) -> Iterator[Played]:
        """Yields the estimator after each new estimate, and the log's other events in between."""
        try:
            for event in self._events(progress):
                if result := self._take(event):
                    yield result
            if not self.estimator.samples:
                raise DiffOdomError(self._why_nothing())
        except DiffOdomError as error:
            raise DiffOdomError(f"{self.name}: {error}") from None

    def _take(self, event: Event) -> Played | None:
        """Give it to the estimator. Returns what there is to pass on."""
        match event:
            case JointReading():
                return self.estimator if self.estimator.update(event) else None
            case ImuReading():
                self.estimator.update_imu(event)
                return event
            case Link():
                self.estimator.update_frames(event)
                return event
            case Command(linear, angular):
                self.estimator.wheels.command(linear, angular)
            case Setup():
                self.estimator = Estimator(event.settings, self.problems)
                self.estimator.wheels.assume_rollover(event.rollover)
            case ReadAs():
                self.read_as = event.text
            case _:
                return event
        return None

    def _events(self, progress: Progress) -> Iterator[Event]:
        read = read_table
        if self._is_bag:
            from diff_odom.tools.logs.bags.reading import read_bag as read
        return read(self._path, self.estimator.settings, self._selection, self.problems, progress)

    def _why_nothing(self) -> str:
        if names := self.estimator.wheels.joints.missing():
            topic = self._selection.topic or "the joint-state topic"
            return f"{topic} {names}, or left_encoder and right_encoder, or odom_input"
        return " ".join(["it holds no usable wheel sample.", *self.problems.summary()])


def odometry_in_place_of_counts(path: Path, selection: Selection) -> str | None:
    """A value for odom_input, if this is a bag with a driver's odometry and no moving joint."""
    if not (bag := as_bag(path)):
        return None
    from diff_odom.tools.logs.bags.reading import driver_odometry

    try:
        topic = driver_odometry(bag, selection)
    except DiffOdomError as error:
        raise DiffOdomError(f"{path}: {error}") from None
    return topic and topic.lstrip("/")
