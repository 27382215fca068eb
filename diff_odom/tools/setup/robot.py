"""What the setup knows of the robot so far, and its recording as that makes it read."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.frames import FrameTree, Transform
from diff_odom.core.progress import Progress
from diff_odom.core.settings import controller, loading
from diff_odom.core.settings.parameters import (
    Encoders,
    MotorDriver,
    OdometrySettings,
    WheelSpeedSettings,
)
from diff_odom.messages.readings import stamp_of
from diff_odom.tools.calibration.calibrate import Calibration, calibrate
from diff_odom.tools.calibration.drive import Drive
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.check.replay import Replay
from diff_odom.tools.check.report import Finding, Report, in_words
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.logs.capture import Capture
from diff_odom.tools.logs.events import Selection
from diff_odom.tools.logs.playing.drives import read_drives
from diff_odom.tools.logs.playing.log import Log
from diff_odom.tools.logs.topics.wheels import wheel_readers
from diff_odom.tools.observation.observation import Observation, observe
from diff_odom.tools.observation.urdf import Description
from diff_odom.tools.setup.gauge import Gauge
from diff_odom.tools.setup.lengths import Lengths, given_lengths, parameters_for
from diff_odom.tools.setup.surroundings import Surroundings
from diff_odom.tools.setup.survey import SensorTopics

_MAX_CLOCK_OFFSET = 1.0  # s between two sensors' clocks that the fit finds by itself


class Robot:
    def __init__(
        self, capture: Capture, topics: SensorTopics, namespace: str, given: Mapping[str, Any]
    ) -> None:
        self.topics = topics
        self.namespace = namespace
        self.hints = dict(given)  # and what the robot's description and its controller say
        self.tree = FrameTree()
        self.surroundings: Surroundings | None = None
        self.gauge = Gauge()
        self.counts_are_whole = False
        self.usable_imu = ""  # a value for imu_topic
        self.notes: list[str] = []
        self.findings: list[Finding] = []
        self.on_rescale: Callable[[Lengths], None] = lambda lengths: None
        self._capture = capture
        self._found: dict[str, Any] = {}
        self._rough: dict[str, Any] = {}  # lengths in place of hints that a measurement refutes

    @property
    def values(self) -> dict[str, Any]:
        return {**self.hints, **self._found, **self._rough}

    def settings(self) -> OdometrySettings:
        """With a small robot's lengths while they are unknown."""
        return Report(self.values).settings()

    def motor_settings(self, is_a_board: bool) -> WheelSpeedSettings:
        """With every limit and stop of the user's, and no motor inverted."""
        values = {"wheel_radius": 0.05, "wheel_separation": 0.3, **self.values}
        values |= {"invert_left_motor": False, "invert_right_motor": False, "speed_control": False}
        if is_a_board and values.get("output_unit") == "duty":
            values["max_wheel_speed"] = 1e9  # it is no limit there, and is still to be found
        return loading.load(WheelSpeedSettings, values)

    def take_hints(self, hints: Mapping[str, Any]) -> None:
        self.hints = {**hints, **self.hints}

    def learn(self, values: Mapping[str, Any]) -> None:
        self._found |= values

    def take_wheels(self, report: Report) -> None:
        """As the check has found them."""
        if report["odom_input"] and not self.values.get("odom_input"):
            self.hints |= controller.on_top_of(self.hints)
        self.learn(report.parameters)
        if report["odom_input"] and not self.values.get("wheel_separation"):
            self.learn({"wheel_separation": self.settings().wheel_separation})  # any will do
        self.counts_are_whole = report.counts_are_whole
        self.findings += report.findings

    def given_lengths(self) -> Lengths:
        return given_lengths(self.hints | self._found, self.counts_are_whole)

    def take_lengths(self, measured: Lengths) -> None:
        self._rough = parameters_for(measured, self.hints | self._found, self.counts_are_whole)

    def settle_lengths(self) -> dict[str, Any]:
        """Returns those that were measured, as the hints were missing or wrong."""
        rough, self._rough = self._rough, {}
        self.learn(rough)
        return rough

    def wiring(self) -> dict[str, Any]:
        """All that was found of the motors and the encoders."""
        values = self.values
        found = loading.declared_by(MotorDriver, values) | loading.declared_by(Encoders, values)
        return {
            name: value
            for name, value in found.items()
            if name not in self.hints or name in self._found
        }

    def describe_wheels(self) -> str:
        settings = self.settings()
        if settings.odom_input:
            return f"The wheel data is the driver's odometry, on {settings.odom_input}."
        left = settings.left_encoder or " and ".join(settings.left_wheel_names)
        right = settings.right_encoder or " and ".join(settings.right_wheel_names)
        return f"On the left is {left}, and on the right {right}."

    def described_reach(self) -> float:
        """The m from the axle's midpoint to the robot's farthest point; 0 if nothing tells."""
        try:
            description = Description(self.observe().description or "")
        except DiffOdomError:
            return 0.0
        return description.reach(axle=-self.settings().base_frame_offset)

    def lidar_by_tf(self) -> Transform | None:
        for _, _, message in self._capture.messages([self.topics.lidar or ""]):
            return self.tree.lookup(self.settings().frames[1], message.header.frame_id.strip("/"))
        return None

    def observe(self) -> Observation:
        observation = observe(self._capture, self.namespace, self.values)
        observation.stalled = self._capture.stalled
        return observation

    def try_odometry(self) -> None:
        """On the drive so far. That shows rollovers, clocks, and whether the gyro is usable."""
        report = Report(self.values)
        replay = Replay(self.observe(), report)
        replay.try_wheels()
        if report.unresolved:
            raise DiffOdomError(in_words(report.unresolved))
        replay.try_imus()
        self.learn({n: v for n, v in report.parameters.items() if n != "imu_topic"})
        self.usable_imu = report.usable_imu
        self.findings += report.findings
        self.notes += [each.text for each in report.findings if each.kind is Kind.IMU_PROBLEM]

    def calibrate(self, reference: str | None, progress: Progress) -> Calibration:
        return calibrate(self._drives(reference), self.settings(), progress)

    # What the tape's course needs:

    def scales(self) -> tuple[float | None, float | None]:
        by_lengths = given_lengths(self.values, self.counts_are_whole).metres_per_count
        return by_lengths, self.gauge.by_witness

    def rescale(self, metres_per_count: float) -> None:
        separation = self.gauge.separation_for(metres_per_count, self.given_lengths())
        self.take_lengths(Lengths(metres_per_count, separation))
        self.on_rescale(Lengths(metres_per_count, separation))

    def has_a_usable_gyro(self) -> bool:
        self.try_odometry()
        return bool(self.usable_imu)

    def record(self, with_gyro: bool) -> tuple[Recording, Calibration | None]:
        if with_gyro:
            to_gyro = self.calibrate(self.topics.imu, lambda share: None)
            return to_gyro.fitted.recording, to_gyro
        return Recording.of(self._drives(None), self.settings()), None

    def _drives(self, reference: str | None) -> list[Drive]:
        settings = self.settings()
        by_wheels = dataclasses.replace(settings, heading_source="wheels")
        if reference and reference == self.topics.lidar and self._clocks_differ(reference):
            by_wheels = dataclasses.replace(by_wheels, stamp_source="arrival")
        selection = Selection(self.namespace, None, self.topics.imu, reference, calibrates=True)
        log = Log(self._capture, by_wheels, selection)
        drives = read_drives(log, lambda share: None, settings.heading_source)
        if not (around := self.surroundings):
            return drives
        return [
            dataclasses.replace(each, scans=list(map(around.without_own_echoes, each.scans)))
            for each in drives
        ]

    def _clocks_differ(self, lidar: str) -> bool:
        wheels = wheel_readers(self._capture, self.settings(), Selection(self.namespace))[0][0][0]
        offset = self._stamps_ahead(lidar) - self._stamps_ahead(wheels)
        if differ := abs(offset) > _MAX_CLOCK_OFFSET:
            way = "ahead of" if offset > 0 else "behind"
            self.notes.append(
                f"The stamps on {lidar} are {abs(offset):.1f} s {way} the wheels', which SLAM will "
                "not take. Synchronise the computers' clocks."
            )
        return differ

    def _stamps_ahead(self, topic: str) -> float:
        """Of their arrival, in s."""
        messages = zip(range(20), self._capture.messages([topic]))
        offsets = [(stamp_of(message) or at) - at for _, (_, at, message) in messages]
        return float(np.median(offsets)) / 1e9 if offsets else math.nan
