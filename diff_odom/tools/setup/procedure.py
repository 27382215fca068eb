"""The setup's steps, from listening to the calibrated parameters."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.progress import Progress
from diff_odom.core.settings import loading
from diff_odom.core.settings.parameters import OdometrySettings, WheelSpeedSettings
from diff_odom.tools.calibration.calibrate import Calibration, calibrate
from diff_odom.tools.calibration.drive import Drive
from diff_odom.tools.calibration.recording import Recording
from diff_odom.tools.check.examination import examine, identify_wheels
from diff_odom.tools.check.observation import Observation, observe
from diff_odom.tools.check.report import Report
from diff_odom.tools.logs.events import Selection
from diff_odom.tools.logs.playing.drives import read_drives
from diff_odom.tools.logs.playing.log import Log
from diff_odom.tools.setup import by_hand, course, outcome, survey, tape_course, wiring
from diff_odom.tools.setup.course import Pace
from diff_odom.tools.setup.interfaces import Base, User
from diff_odom.tools.setup.motors import MotorTests
from diff_odom.tools.setup.outcome import Outcome
from diff_odom.tools.setup.pilot import Pilot
from diff_odom.tools.setup.questions import ask_choice, ask_number
from diff_odom.tools.setup.sensors import Sensors, Wheels

STEPS = 4
_BY_HAND = (5.0, 1.5)  # m, and turns each way, that the user drives for a sensor
_LIMITS = ("linear.", "angular.", "e_stop", "max_command", "wheel_separation")


class Choices(NamedTuple):
    namespace: str = ""
    drives: bool = False
    is_confirmed: bool = False
    reference: str | None = None


class Result(NamedTuple):
    changes: dict[str, Any]
    settings: OdometrySettings  # as they are now
    outcome: Outcome
    reference: str
    findings: list[str]
    seconds: float  # for which it has driven
    drives_the_wheels: bool  # our node does, and no driver of the base


class Setup:
    def __init__(self, base: Base, user: User, given: Mapping[str, Any], choices: Choices) -> None:
        self._base = base
        self._user = user
        self._given = given
        self._choices = choices
        self._values = {**given, **survey.serial_parameters(given)}  # so far
        self._topics = survey.find_sensors(
            base.capture, given, choices.reference, choices.namespace
        )
        self._notes: list[str] = []
        self._findings: list[str] = []

    def run(self) -> Result:
        """The first step, listening, is the caller's."""
        motors = self._look_around()
        self._user.begin_step("Finding the wheels")
        pilot = self._start(motors) if motors else None
        wheels = self._find_wheels(pilot)
        self._user.begin_step("Calibrating")
        if self._topics.reference == survey.TAPE:
            found = self._calibrate_by_tape(pilot, wheels)
            report = self._check()
        else:
            self._drive_course(pilot, wheels)
            report = self._check()
            with self._user.progress("Fitting") as progress:
                found = outcome.of_calibration(self._calibrate(self._topics.reference, progress))
        self._values |= found.parameters
        if report.usable_imu and found.gyro_agrees and "heading_source" not in self._given:
            self._values |= {"heading_source": "imu_rate", "imu_topic": report.usable_imu}
        return Result(
            changes={
                name: v
                for name, v in self._values.items()
                if v != self._given.get(name, loading.DECLARED[name].default)
            },
            settings=self._settings(),
            outcome=found._replace(notes=[*self._notes, *found.notes]),
            reference=self._topics.reference,
            findings=list(dict.fromkeys(self._findings)),
            seconds=pilot[0].seconds if pilot else 0.0,
            drives_the_wheels=self._drives_the_wheels(),
        )

    def _drives_the_wheels(self) -> bool:
        """Whether the file describes motors, or a wheel_speeds_node runs already."""
        is_running = f"{self._choices.namespace}/wheel_commands" in self._base.published()
        return is_running or any(name.startswith("output_") for name in self._values)

    def _look_around(self) -> survey.Motors | None:
        """Says what there is, and asks before anything moves."""
        user = self._user
        choices = self._choices
        topics = self._topics
        motors = (
            survey.find_motors(self._base, self._values, choices.namespace)
            if choices.drives
            else None
        )
        found = [
            motors and motors.description,
            topics.lidar and f"a lidar on {topics.lidar}",
            topics.imu and f"an IMU on {topics.imu}",
        ]
        user.say(f"Found {'; '.join(filter(None, found)) or 'no lidar and no IMU'}.")
        by_tape = topics.reference == survey.TAPE
        user.say(f"The reference is {'a tape measure' if by_tape else topics.reference}.")
        if by_tape and not user.is_present:
            raise DiffOdomError(
                "with no lidar, somebody must read a tape measure; run this in a terminal"
            )
        described = examine(self._observe(), self._values, None)
        self._values |= {
            name: described[name]
            for name in ("wheel_radius", "wheel_separation")
            if described[name] and not self._values.get(name)
        }
        if not self._values.get("wheel_separation"):
            self._ask_length(
                "wheel_separation", "About how far apart are the wheels' middles?", 2, 300
            )
        if motors:
            self._confirm(by_tape)
        return motors

    def _confirm(self, by_tape: bool) -> None:
        body = self._values["wheel_separation"]
        room = f"{course.STRAIGHT + body + 0.2:.1f} m of free floor all round"
        if by_tape:
            ahead = tape_course.STRAIGHT + body + 0.3
            room = f"{ahead:.1f} m of free floor ahead, and {body + 0.6:.1f} m on every other side"
        self._user.say(f"The robot will drive slowly, and needs {room}. Any key stops it.")
        if self._choices.is_confirmed:
            return
        if not self._user.is_present:
            raise DiffOdomError("nobody is there to confirm that the robot may move; give --yes")
        if ask_choice(self._user, "May it move now?", ["yes", "no"]) == "no":
            raise DiffOdomError("the robot may not move; without --drive, you drive it yourself")

    def _start(self, motors: survey.Motors) -> tuple[Pilot, Pace]:
        self._values |= motors.parameters
        settings = self._settings()
        sensors = Sensors(self._base.capture, self._topics, settings)
        pilot = Pilot(self._base, self._user, sensors, settings.drive._replace(spin_multiplier=1.0))
        self._base.capture.forget()
        if motors.twist_input:
            values = {name: v for name, v in self._values.items() if name.startswith(_LIMITS)}
            values["wheel_radius"] = settings.wheel_radius
        else:
            self._find_wiring(pilot)
            values = self._values
        driver = loading.load(WheelSpeedSettings, values)
        pace = Pace.within(driver)
        if not (pace.speed and pace.turn_rate):
            raise DiffOdomError(
                "it must drive and turn both ways, which the velocity limits forbid"
            )
        self._base.start_motors(values, motors.twist_input)
        return pilot, pace

    def _find_wiring(self, pilot: Pilot) -> None:
        namespace = self._choices.namespace
        self._user.say("Trying each motor with short pulses.")
        self._base.start_motors(wiring.pulse_parameters(self._values), None)
        pilot.rest(1.0)
        counts = wiring.possible_counts(self._observe(), self._values)
        self._ask_for_the_scale(are_ticks=all(each.span for each in counts))
        starts = wiring.find_starts(pilot, counts, self._values, namespace)
        report = wiring.find_encoders(pilot, starts, self._values, namespace)
        self._values |= report.parameters
        self._ask_for_the_scale(report.counts_are_whole)
        pilot.wheels = wheels = self._wheels(self._base.capture.mark)
        asks_the_way = self._user.is_present and not self._choices.is_confirmed
        tests = MotorTests(pilot, wheels, self._user, wiring.max_effort(self._values), asks_the_way)
        changes = wiring.wired(self._values, *tests.directions(starts))
        if self._values.get("output_unit") == "duty":
            changes |= tests.duty_parameters(self._values)
        self._values |= changes
        self._notes += tests.notes
        pilot.wheels = self._wheels(self._base.capture.mark)
        self._user.say("The motors and the encoders are found.")

    def _find_wheels(self, pilot: tuple[Pilot, Pace] | None) -> Wheels:
        capture = self._base.capture
        capture.forget()
        mark = capture.mark
        if pilot:
            pilot[0].rest(1.5)  # which shows a gyro's bias
            if pilot[0].wheels:  # the pulses have shown them
                return pilot[0].wheels
            course.probe(*pilot)
        else:
            self._user.say("Drive forward, and turn both ways.")
            by_hand.wait_for_wheels(self._base, self._user, self._values, self._choices.namespace)
        report = identify_wheels(self._observe(), self._values)
        if report.has_wheel_data and not report["odom_input"] and self._user.is_present:
            self._ask_for_the_scale(report.counts_are_whole)
        report = self._check()
        wheels = self._wheels(capture.mark if pilot else mark)
        if pilot:
            pilot[0].wheels = wheels
        self._user.say(report.findings[0].partition(": ")[2].partition(" Set ")[0])
        return wheels

    def _check(self) -> Report:
        report = examine(self._observe(), self._values, None)
        if report.is_chosen("ticks_per_revolution") and "ticks_per_revolution" in report.parameters:
            raise DiffOdomError(
                "the wheels show a multiple of the commanded motion. Check wheel_radius and "
                f"ticks_per_revolution; {report['ticks_per_revolution']:g} ticks would fit"
            )
        if report.unresolved:
            raise DiffOdomError(" ".join(report.faults))
        self._values |= report.parameters
        self._findings += report.findings
        return report

    def _drive_course(self, pilot: tuple[Pilot, Pace] | None, wheels: Wheels) -> None:
        if not pilot:
            self._user.say("Drive on: straights, curves, and full turns each way.")
            by_hand.wait_for_driving(self._base, self._user, wheels, *_BY_HAND)
            return
        driver, pace = pilot
        legs = course.course(pace, driver.drive.separation, driver.seconds)
        with self._user.progress("Driving") as progress:
            begun = driver.seconds
            driver.on_time = lambda seconds: progress((seconds - begun) / course.duration(legs))
            course.drive(driver, legs)

    def _calibrate_by_tape(self, pilot: tuple[Pilot, Pace] | None, wheels: Wheels) -> Outcome:
        def record() -> tuple[Recording, Calibration | None]:
            if has_gyro:
                to_gyro = self._calibrate(self._topics.imu, lambda share: None)
                return to_gyro.fitted.recording, to_gyro
            return Recording.of(self._drives(None), self._settings()), None

        tape = tape_course.TapeCourse(self._base, self._user, wheels, pilot, record)
        has_gyro = False
        if self._topics.imu:
            tape.spin_both_ways()
            has_gyro = bool(examine(self._observe(), self._values, None).usable_imu)
        return outcome.of_tape(tape.run(has_gyro), self._settings())

    def _calibrate(self, reference: str | None, progress: Progress) -> Calibration:
        return calibrate(self._drives(reference), self._settings(), progress)

    def _drives(self, reference: str | None) -> list[Drive]:
        settings = self._settings()
        selection = Selection(
            self._choices.namespace,
            imu_topic=self._topics.imu,
            reference=reference,
            calibrates=True,
        )
        log = Log(
            self._base.capture, dataclasses.replace(settings, heading_source="wheels"), selection
        )
        return read_drives(log, lambda share: None, settings.heading_source)

    def _ask_for_the_scale(self, are_ticks: bool) -> None:
        if are_ticks and not Report(self._values).has_ticks:
            self._require_user("ticks_per_revolution")
            question = "How many ticks does an encoder count in one turn of its wheel?"
            self._values["ticks_per_revolution"] = ask_number(self._user, question, "ticks", 1, 1e9)
        needs_radius = "output_type" in self._values or not self._values.get("ticks_per_meter")
        if needs_radius and not self._values.get("wheel_radius"):
            self._ask_length(
                "wheel_radius", "About how high is a wheel's axle above the floor?", 0.5, 60
            )

    def _ask_length(self, name: str, question: str, low: float, high: float) -> None:
        self._require_user(name)
        self._values[name] = round(ask_number(self._user, question, "cm", low, high) / 100, 6)

    def _require_user(self, name: str) -> None:
        if not self._user.is_present:
            raise DiffOdomError(
                f"{name} is unknown, and nobody is there to ask; give -p {name}:=NUMBER"
            )

    def _observe(self) -> Observation:
        capture = self._base.capture
        observation = observe(capture, self._choices.namespace, self._values, lambda share: None)
        observation.stalled = capture.stalled
        return observation

    def _settings(self) -> OdometrySettings:
        """With a small robot's radius while it is unknown."""
        return Report(self._values).settings()

    def _wheels(self, mark: int) -> Wheels:
        return Wheels(self._base.capture, self._settings(), self._choices.namespace, mark)
