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
from diff_odom.tools.logs.topics.reading import read_topics
from diff_odom.tools.logs.topics.source import Topics

Played = Estimator | ImuReading | Link | Reference | Scan


class Log:
    def __init__(
        self, source: Path | Topics, settings: OdometrySettings, selection: Selection
    ) -> None:
        self.name = str(source)
        self._source = source
        self._selection = selection
        self.problems = Problems()
        self.read_as = ""  # how a table was read, once it has been
        is_bag = isinstance(source, Path) and as_bag(source)
        if is_bag and (selection.columns or selection.increments or selection.time_unit):
            raise DiffOdomError(
                f"{source} is a bag; --columns, --increments and --time-unit are for tables"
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
        arguments = self.estimator.settings, self._selection, self.problems, progress
        if not isinstance(self._source, Path):
            yield from read_topics(self._source, *arguments)
        elif path := as_bag(self._source):
            from diff_odom.tools.logs.bags.bag import open_bag

            with open_bag(path, self.problems, self._selection.msg_files) as bag:
                yield from read_topics(bag, *arguments)
        else:
            yield from read_table(self._source, *arguments)

    def _why_nothing(self) -> str:
        if names := self.estimator.wheels.joints.missing():
            topic = self._selection.topic or "the joint-state topic"
            return f"{topic} {names}, or left_encoder and right_encoder, or odom_input"
        return " ".join(["it holds no usable wheel sample.", *self.problems.summary()])
