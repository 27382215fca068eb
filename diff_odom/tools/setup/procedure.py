"""The setup's steps, from listening to the calibrated parameters."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.frames import Transform
from diff_odom.core.settings import controller, loading
from diff_odom.core.settings.parameters import OdometrySettings, WheelSpeedSettings
from diff_odom.messages.stack import Stack
from diff_odom.tools.check.examination import described_values, examine
from diff_odom.tools.check.report import in_words
from diff_odom.tools.observation.stack import stack_of
from diff_odom.tools.setup import by_hand, course, neighbours, outcome, survey, tape_course
from diff_odom.tools.setup.interfaces import Base, User
from diff_odom.tools.setup.lengths import refined, require_possible
from diff_odom.tools.setup.motors import BoardMotors, TwistMotors
from diff_odom.tools.setup.outcome import Outcome
from diff_odom.tools.setup.pace import SPEED, Limits
from diff_odom.tools.setup.pilot import Move, Pilot
from diff_odom.tools.setup.probe import Probe
from diff_odom.tools.setup.questions import ask_choice, ask_number
from diff_odom.tools.setup.robot import Robot
from diff_odom.tools.setup.sensors import RawCounts, Wheels
from diff_odom.tools.setup.surroundings import Surroundings

STEPS = 4
_BY_HAND = (5.0, 1.5)  # m, and turns each way, that the user drives for a sensor
_USUAL_RADIUS = 0.3  # m; of a robot of which no length is known
_FIRST_REST = 1.5  # s, which show a gyro's bias
_BLIND_RANGE = 0.2  # m; a lidar that sees nothing nearer is worth a warning
_AS_GIVEN = 0.15  # the share within which a motor's given value stays


class Choices(NamedTuple):
    namespace: str = ""
    drives: bool = False
    is_confirmed: bool = False
    reference: str | None = None
    robot_radius: float | None = None  # m
    stops_on_a_key: bool = True
    wiring: Mapping[str, Any] = {}  # of a board, as a run before this one has found it


class Result(NamedTuple):
    changes: dict[str, Any]
    settings: OdometrySettings  # as they are now
    calibrated: OdometrySettings  # the same, before a controller has taken its share
    outcome: Outcome
    robot: Robot
    stack: Stack
    for_the_controller: dict[str, float]  # empty if there is none
    seconds: float  # for which it has driven
    drives_the_wheels: bool  # our node does, and no driver of the base


class Setup:
    def __init__(self, base: Base, user: User, given: Mapping[str, Any], choices: Choices) -> None:
        self._base = base
        self._user = user
        self._given = given
        self._choices = choices
        self._topics = survey.find_sensors(
            base.capture, given, choices.reference, choices.namespace
        )
        self.robot = Robot(base.capture, self._topics, choices.namespace, given)
        self.wiring: dict[str, Any] = {}  # of a board, once it is found

    def run(self) -> Result:
        """The first step, listening, is the caller's."""
        motors = self._look_around()
        probe = self._prepare_to_drive(motors) if motors else None
        self._user.begin_step("Finding the wheels")
        wheels = self._find_wheels(probe) if probe else self._watch_the_user_find_them()
        self._user.begin_step("Calibrating")
        if self._topics.reference == survey.TAPE:
            found = self._calibrate_by_tape(probe, wheels)
        else:
            found = self._calibrate_by_sensor(probe, wheels)
        self._take_over(found)
        if probe and isinstance(probe.pilot.motors, BoardMotors):
            self._describe_the_motors(probe.pilot.motors)
        return self._result(found, probe.pilot.seconds if probe else 0.0)

    def _look_around(self) -> survey.MotorInput | None:
        """Says what there is, and takes the hints that the robot gives."""
        user, robot, topics = self._user, self.robot, self._topics
        observation = robot.observe()
        stack = stack_of(observation, self._base.graph())
        hints = described_values(observation.description, self._given)
        if stack.controller:
            hints |= controller.robot_of(stack.graph.parameters[stack.controller])
        if self._given.get("odom_input"):
            hints |= controller.on_top_of(hints)
        robot.take_hints(hints | survey.serial_parameters(self._given))
        require_possible(robot.values)
        robot.learn(stack.frames_for(robot.settings()))
        robot.tree = stack.static

        asked = user if self._asks else None
        motors = survey.find_motors(stack, robot.values, asked) if self._choices.drives else None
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
        return motors

    @property
    def _asks(self) -> bool:
        """Also where it could assume."""
        return self._user.is_present and not self._choices.is_confirmed

    def _prepare_to_drive(self, found: survey.MotorInput) -> Probe:
        """Asks before anything moves."""
        robot, capture = self.robot, self._base.capture
        robot.learn(found.parameters)
        if not found.twist_input:
            robot.learn(self._choices.wiring)
            self._ask_length("wheel_radius")
            if not (self._topics.lidar or self._topics.imu):
                self._ask_length("wheel_separation")
        settings = robot.motor_settings(is_a_board=not found.twist_input)
        limits = Limits(settings, robot.values.get("wheel_radius"))
        if not found.twist_input and not settings.linear.top_speed(-1):
            raise DiffOdomError(
                "linear.x.min_velocity forbids reversing, and a motor of unknown wiring may "
                "reverse at its first pulse. Leave that limit out for the setup"
            )
        radius = self._robot_radius()
        self._confirm(found, radius, Surroundings(capture, self._topics.lidar), limits)
        self._base.start_motors(settings, found.twist_input)
        capture.forget()
        start = capture.now()
        while abs(capture.now() - start) < _FIRST_REST * 1e9:
            self._base.wait()
        raw = RawCounts(capture, robot.observe(), robot.values)
        ahead = complex(*(robot.lidar_by_tf() or Transform()).inverse().forward[:2])
        robot.surroundings = Surroundings(capture, self._topics.lidar, ahead)
        motors = TwistMotors() if found.twist_input else BoardMotors(settings)
        pilot = Pilot(self._base, self._user, motors, limits, raw, robot.surroundings, radius)
        return Probe(pilot, self._user, robot, knows_the_radius=bool(self._choices.robot_radius))

    def _robot_radius(self) -> float:
        separation = self.robot.values.get("wheel_separation") or _USUAL_RADIUS
        return self._choices.robot_radius or max(self.robot.described_reach(), separation)

    def _confirm(
        self, motors: survey.MotorInput, radius: float, around: Surroundings, limits: Limits
    ) -> None:
        say = self._user.say
        room = f"{course.RADIUS + radius + 0.2:.1f} m of free floor all round"
        if self._topics.reference == survey.TAPE:
            ahead = tape_course.STRAIGHT + radius + 0.3
            room = (
                f"{ahead:.1f} m of free floor ahead, and {radius + 0.6:.1f} m on every other side"
            )
        on = f" by {motors.twist_input.topic}" if motors.twist_input else ""
        say(
            f"The robot will be driven{on} at {min(SPEED, limits.speed):.2g} m/s, and needs {room}."
        )
        say(f"It is taken to reach {radius:.2f} m from its axle's middle (--robot-radius).")
        say(f"It sees no stairs, and {_blind_spots(around)}.")
        if self._choices.stops_on_a_key:
            say("Any key stops it.")
        else:
            say("No key stops it, as the input is no terminal (over ssh, use -t). e_stop does.")
        if self._choices.is_confirmed:
            return
        if not self._user.is_present:
            raise DiffOdomError("nobody is there to confirm that the robot may move; give --yes")
        if ask_choice(self._user, "May it move now?", ["yes", "no"]) == "no":
            raise DiffOdomError("the robot may not move; without --drive, you drive it yourself")

    def _find_wheels(self, probe: Probe) -> Wheels:
        if isinstance(probe.pilot.motors, BoardMotors):
            self._user.say("Trying each motor with short pulses.")
            probe.find_wiring(bool(self._choices.wiring), self._asks)
            self.wiring = self.robot.wiring()
            probe.measure_a_board()
        else:
            probe.measure_a_base()
        self._user.say(self.robot.describe_wheels())
        assert probe.pilot.wheels
        return probe.pilot.wheels

    def _watch_the_user_find_them(self) -> Wheels:
        robot, capture = self.robot, self._base.capture
        capture.forget()
        mark = capture.mark
        self._user.say("Drive forward, and turn both ways.")
        by_hand.wait_for_wheels(self._base, self._user, robot)
        report = examine(robot.observe(), robot.values)
        if not report.has_wheel_data:
            raise DiffOdomError(in_words(report.unresolved))
        robot.take_wheels(report)
        for name in ("wheel_separation", "wheel_radius"):
            if not report.complete:
                self._ask_length(name)
        self._user.say(robot.describe_wheels())
        return Wheels(capture, robot.settings(), self._choices.namespace, mark)

    def _calibrate_by_sensor(self, probe: Probe | None, wheels: Wheels) -> Outcome:
        if probe:

            def learn(move: Move) -> None:
                probe.add(move)
                probe.adopt(self.robot.gauge.by_sensors())

            with self._user.progress("Driving") as progress:
                course.Course(probe.pilot, learn).drive(progress)
            self.robot.take_lengths(self.robot.gauge.best(self.robot.given_lengths()))
        else:
            self._user.say("Drive on: straights, curves, and full turns each way.")
            by_hand.wait_for_driving(self._base, self._user, wheels, *_BY_HAND)
        self.robot.try_odometry()
        with self._user.progress("Fitting") as progress:
            return outcome.of_calibration(self.robot.calibrate(self._topics.reference, progress))

    def _calibrate_by_tape(self, probe: Probe | None, wheels: Wheels) -> Outcome:
        if probe:
            self.robot.on_rescale = probe.adopt
        pilot = probe.pilot if probe else None
        tape = tape_course.TapeCourse(self._base, self._user, wheels, pilot, self.robot)
        fit = tape.run(has_imu=bool(self._topics.imu))
        self.robot.try_odometry()
        return outcome.of_tape(fit, self.robot.settings())

    def _take_over(self, found: Outcome) -> None:
        robot = self.robot
        rough = robot.settle_lengths()
        robot.learn(found.parameters)
        robot.learn(refined(rough, robot.settings()))
        if robot.usable_imu and found.gyro_agrees and "heading_source" not in self._given:
            robot.learn({"heading_source": "imu_rate", "imu_topic": robot.usable_imu})

    def _describe_the_motors(self, motors: BoardMotors) -> None:
        settings = self.robot.settings()
        if motors.takes_duty:
            metres = sum(map(abs, settings.metres_per_unit)) / sum(settings.radius_multipliers)
            for name, value in motors.duty_parameters(metres, settings.radius()).items():
                if not abs(self._given.get(name, math.inf) - value) <= _AS_GIVEN * value:
                    self.robot.learn({name: value})

    def _result(self, found: Outcome, seconds: float) -> Result:
        """With the parameters that fit the stack."""
        robot = self.robot
        self._user.begin_step("The result")
        stack = stack_of(robot.observe(), self._base.graph())
        robot.learn({"enable_odom_tf": True} | stack.parameters_for(robot.settings()))
        robot.learn(neighbours.lidar_parameters(stack, found.calibration, robot.settings()))
        calibrated = robot.settings()
        for_the_controller = {}
        if stack.controller:
            running = stack.graph.parameters[stack.controller]
            for_the_controller = neighbours.controller_values(
                running, robot.settings(), found.single
            )
            if robot.values.get("odom_input"):
                robot.learn(neighbours.after_the_controller(robot.settings(), found.single))
        is_running = stack.full_name("wheel_commands") in stack.graph.publishers
        drives_the_wheels = is_running or "output_type" in robot.values
        if drives_the_wheels:
            loading.load(WheelSpeedSettings, robot.values)  # so that it is known to start
        return Result(
            changes={
                name: value
                for name, value in robot.values.items()
                if value != self._given.get(name, loading.DECLARED[name].default)
            },
            settings=robot.settings(),
            calibrated=calibrated,
            outcome=found.judged(robot.settings()),
            robot=robot,
            stack=stack,
            for_the_controller=for_the_controller,
            seconds=seconds,
            drives_the_wheels=drives_the_wheels,
        )

    def _ask_length(self, name: str) -> None:
        """Unless it is known."""
        if self.robot.values.get(name):
            return
        if not self._user.is_present:
            raise DiffOdomError(f"{name} is unknown, and nobody is there to ask; give -p {name}:=M")
        question, low, high = {
            "wheel_radius": ("About how high is a wheel's axle above the floor?", 0.5, 50),
            "wheel_separation": ("About how far apart are the wheels' middles?", 3, 300),
        }[name]
        metres = ask_number(self._user, question, "cm", low, high) / 100
        self.robot.take_hints({name: round(metres, 6)})


def _blind_spots(around: Surroundings) -> str:
    if not around.view:
        return "with no lidar no obstacles"
    spots = ["above or below the lidar"]
    if around.view.nearest > _BLIND_RANGE:
        spots.append(f"nearer to it than {around.view.nearest:.2g} m")
    if around.view.angle < 0.95 * math.tau:
        spots.append(f"outside its {math.degrees(around.view.angle):.0f} degrees")
    return f"nothing {', or '.join(spots)}"
