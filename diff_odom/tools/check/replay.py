"""Findings from running the estimator with the parameters found so far. Its guards do the work."""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.core.problems import Problems
from diff_odom.messages.wheel_topics import command_topic
from diff_odom.tools.check.preference import is_given
from diff_odom.tools.check.report import Basis, Report
from diff_odom.tools.check.sentences import Kind
from diff_odom.tools.logs.events import Command
from diff_odom.tools.logs.topics.source import called
from diff_odom.tools.observation.observation import Channel, Observation
from diff_odom.tools.observation.tracks import driver_readings, imu_readings

_FAULTS = ("second_source", "too_fast", "velocity_unit", "joint ")  # the others leave the pose good
_MAX_IMU_READINGS = 15_000  # which are five minutes or more

_Timed = tuple[int, JointReading | ImuReading | Command]  # an event after its arrival


class Replay:
    def __init__(self, observation: Observation, report: Report) -> None:
        self._observation = observation
        self._report = report

    def try_wheels(self) -> None:
        _, problems = self._run("wheels", None)
        for kind, text in zip(problems.counts, problems.summary()):
            self._report_problem(kind, text, problems.remedies.get(kind, {}))

    def try_imus(self) -> None:
        report, source = self._report, self._report["heading_source"]
        if source != "wheels" and not self._observation.imus:
            report.add(Basis.FAULT, Kind.NO_IMU)
        topics = list(self._observation.imus)[:3]
        if (own := self._observation.full_name(report["imu_topic"])) in self._observation.imus:
            topics = [own]
        blamed = {each.topic for each in report.unresolved}
        for topic in topics:
            if topic not in blamed and self._try_imu(topic):
                break

    def _report_problem(self, kind: str, text: str, remedy: dict[str, object]) -> None:
        if kind == "gap" and self._observation.stalled:
            return
        if kind == "clock_offset" and self._observation.simulated:
            text = "The stamps are in simulated time; launch with use_sim_time:=true."
            remedy = {}
        basis = Basis.FAULT if kind.startswith(_FAULTS) else Basis.MEASURED
        self._report.add(basis, Kind.PROBLEM, mend=remedy, problem=kind, text=text)

    def _try_imu(self, topic: str) -> bool:
        """Returns whether it is usable."""
        report, source = self._report, self._report["heading_source"]
        in_use = source != "wheels"
        estimator, problems = self._run(source if in_use else "imu_rate", topic)
        faults = [text for kind, text in zip(problems.counts, problems.summary()) if "imu" in kind]
        if faults:
            basis = Basis.FAULT if in_use else Basis.MEASURED
            report.add(basis, Kind.IMU_PROBLEM, topic, text=" ".join(faults))
            return False
        if not (estimator.heading and estimator.heading.health.confirmed):
            report.add(Basis.GUESS, Kind.IMU_UNTESTED, topic)
            return False
        report.usable_imu = topic.removeprefix(f"{self._observation.namespace}/")
        advice = (
            "" if in_use else self._advice(estimator.heading.learned(), "slip" in problems.counts)
        )
        mend = {}
        if topic != self._observation.full_name(report["imu_topic"]):
            if in_use or report.parameters:
                mend = {"imu_topic": report.usable_imu}
            else:  # a file that is right stays as it is
                advice += f" It would also need imu_topic: {report.usable_imu}."
        report.add(Basis.MEASURED, Kind.IMU_USABLE, topic, mend, advice=advice)
        return True

    def _advice(self, learned: dict[str, float | None], slipped: bool) -> str:
        """A gyro helps where the wheels are further off than its own scale may be."""
        settings = self._report.settings()
        separation, left, right, _ = learned.values()
        errors = [abs(separation / settings.wheel_separation_multiplier - 1)] if separation else []
        if left and right:  # over a metre, against a radian that the gyro sees
            ratio = right / left * settings.radius_multipliers[0] / settings.radius_multipliers[1]
            errors.append(abs(ratio - 1) / settings.separation)
        if slipped or max(errors, default=0.0) > 2 * settings.gyro_multiplier_error:
            return " heading_source: imu_rate would make the heading better."
        return " On this drive the wheels were as good, so it would help only against slip."

    def _run(self, source: str, imu_topic: str | None) -> tuple[Estimator, Problems]:
        problems = Problems()
        estimator = Estimator(self._report.settings(heading_source=source), problems)
        estimator.wheels.assume_rollover(min((c.span for _, c in self._joints()), default=0.0))
        for link in self._observation.static.links.values():
            estimator.update_frames(link)
        imu = imu_readings(self._observation, imu_topic) if imu_topic else iter(())
        imu_count = 0
        events = _timed(imu), self._commands(), _timed(self._readings())
        for _, event in heapq.merge(*events, key=lambda each: each[0]):
            if isinstance(event, JointReading):
                estimator.update(event)
            elif isinstance(event, Command):
                estimator.wheels.command(*event)
            elif imu_count < _MAX_IMU_READINGS:
                estimator.update_imu(event)
                imu_count += 1
            else:
                break
        return estimator, problems

    def _commands(self) -> Iterator[_Timed]:
        commands = self._observation.commands
        if self._report["single_channel_encoders"] and commands:
            topic = command_topic(commands, self._report.settings())
            _, arrivals, rows = commands[topic].columns()
            yield from zip(arrivals.tolist(), itertools.starmap(Command, rows.tolist()))

    def _readings(self) -> Iterator[JointReading]:
        settings = self._report.settings()
        if settings.odom_input:
            odometries = self._observation.odometries
            topic = called(odometries, settings.odom_input, self._observation.namespace)[0]
            return driver_readings(odometries[topic], settings)
        parts = [_joint(name, each, settings.position_feedback) for name, each in self._joints()]
        return _together(heapq.merge(*parts, key=lambda each: each.arrival))

    def _joints(self) -> list[tuple[str, Channel]]:
        """Each of the wheels' names, and the channel that the parameters give it."""
        report, joints = self._report, []
        channels = [] if report["odom_input"] else list(self._observation.channels.values())
        for side, names in enumerate((report["left_wheel_names"], report["right_wheel_names"])):
            given = [each for each in channels if len(each.series) and is_given(each, side, report)]
            for name in names:
                own = [e for e in given if not e.is_joint or f"/{name}".endswith(f"/{e.name}")]
                joints += [(name, each) for each in sorted(own, key=lambda e: len(e.topic))[:1]]
        return joints


def _timed(readings: Iterator[JointReading | ImuReading]) -> Iterator[_Timed]:
    return ((reading.arrival, reading) for reading in readings)


def _joint(name: str, channel: Channel, are_positions: bool) -> Iterator[JointReading]:
    stamps, arrivals, rows = channel.series.columns()
    positions = velocities = np.full(len(rows), math.nan)
    if channel.is_joint:
        positions, velocities = rows.T
    elif not are_positions:
        velocities = rows[:, channel.column]
    else:
        positions = rows[:, channel.column]
    for stamp, arrival, position, velocity in zip(stamps, arrivals, positions, velocities):
        yield JointReading(
            int(stamp), int(arrival), (name,), (float(position),), (float(velocity),)
        )


def _together(parts: Iterator[JointReading]) -> Iterator[JointReading]:
    """Those that came in one message are one reading again."""
    for (stamp, arrival), group in itertools.groupby(parts, lambda p: (p.stamp, p.arrival)):
        joints = [(part.names[0], part.positions[0], part.velocities[0]) for part in group]
        if len({name for name, _, _ in joints}) == len(joints):
            yield JointReading(stamp, arrival, *zip(*joints))
        else:  # several messages were recorded in the same instant
            for name, position, velocity in joints:
                yield JointReading(stamp, arrival, (name,), (position,), (velocity,))
