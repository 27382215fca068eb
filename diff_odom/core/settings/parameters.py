"""Every parameter, declared once. Descriptors, validation and docs/parameters.md come from here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from diff_odom.core.errors import DiffOdomError, MissingParameter
from diff_odom.core.model.integrators import INTEGRATORS
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.core.settings.declaration import (
    COUNT,
    FIELD,
    FLAG,
    FRAME,
    MAGNITUDE,
    MAGNITUDE_OR_UNSET,
    NAMES,
    REQUIRED,
    TEXT,
    TOPIC,
    TOPIC_OR_UNSET,
    TOPICS,
    bound,
    choice,
    group,
    number,
    numbers,
    parameter,
)

LIMITED_COMMANDS = "cmd_vel_out"  # the topic of the commands after ramps and limits
TICK_TOPICS = ("left_ticks", "right_ticks")  # of serial_board_node
SIDE_COMMAND_TOPICS = ("left_wheel_command", "right_wheel_command")
DEFAULT_MOTOR_TOPICS = ("wheel_commands", *SIDE_COMMAND_TOPICS)  # of every output_type
BOARD_START_TIME = 5.0  # s
SERIAL_MAX_DUTY = 255

_MULTIPLIER = number(0.001, 1000)
_ERROR = number(-0.9, 9)
_SCALARS = ("Float64", "Float32", "Int32", "Int16")


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Robot:
    """What every node and command knows of the robot."""

    wheel_radius: float | None = parameter(
        REQUIRED, number(1e-6, 100), "m",
        "Radius of the drive wheels. If it is too large, so is every distance and angle.")
    wheel_separation: float = parameter(
        REQUIRED, number(1e-6, 1000), "m",
        "Distance between the wheels' contact points; also called base_width. If it is too "
        "large, the odometry turns less than the robot.")
    left_wheel_names: tuple[str, ...] = parameter(
        ("left_wheel_joint",), NAMES, "",
        "The joints on the left. Several are averaged.", live=False)
    right_wheel_names: tuple[str, ...] = parameter(
        ("right_wheel_joint",), NAMES, "",
        "The joints on the right. Several are averaged.", live=False)
    wheel_separation_multiplier: float = parameter(
        1.0, _MULTIPLIER, "", "Corrects the separation. Calibration writes it.")
    spin_separation_multiplier: float = parameter(
        1.0, _MULTIPLIER, "",
        "The separation when turning on the spot, over that in gentle curves. Calibration writes "
        "it, if the drive shows it.")
    left_wheel_radius_multiplier: float = parameter(
        1.0, _MULTIPLIER, "", "Corrects the left radius. Calibration writes it.")
    right_wheel_radius_multiplier: float = parameter(
        1.0, _MULTIPLIER, "", "Corrects the right radius. Calibration writes it.")
    ticks_per_revolution: float = parameter(
        0.0, number(0.001, 1e12, or_zero=True), "",
        "Encoder ticks for one turn of the wheel. 0: positions are radians.", live=False)
    ticks_per_meter: float = parameter(
        0.0, number(0.001, 1e12, or_zero=True), "",
        "Counts for each metre rolled, in place of ticks_per_revolution: 1 for metres, 1000 for "
        "millimetres. The odometry then needs no wheel_radius.", live=False)
    max_plausible_speed: float = parameter(
        10.0, number(0, 1e9), "m/s",
        "No wheel is faster than this at its rim. A faster step of the encoders is no motion, and "
        "a faster command is refused. 0: accept everything.")

    def __post_init__(self) -> None:
        if self.ticks_per_meter and self.ticks_per_revolution:
            raise DiffOdomError("ticks_per_meter and ticks_per_revolution are both set; set one")
        names = self.wheel_names
        if twice := [name for name in names if names.count(name) > 1]:
            raise DiffOdomError(
                f"left_wheel_names and right_wheel_names list '{twice[0]}' twice; "
                "each wheel needs a joint of its own")

    @cached_property
    def wheel_names(self) -> tuple[str, ...]:
        """The left joints, then the right."""
        return self.left_wheel_names + self.right_wheel_names

    def per_joint(self, left: float, right: float) -> list[float]:
        """Each side's value for each of its joints, in the order of `wheel_names`."""
        return [left] * len(self.left_wheel_names) + [right] * len(self.right_wheel_names)

    @cached_property
    def separation(self) -> float:
        return self.wheel_separation * self.wheel_separation_multiplier

    @cached_property
    def drive(self) -> DifferentialDrive:
        return DifferentialDrive(self.separation, self.spin_separation_multiplier)

    @cached_property
    def radius_multipliers(self) -> tuple[float, float]:
        return self.left_wheel_radius_multiplier, self.right_wheel_radius_multiplier

    def radius(self, needed_for: str = "wheel angles") -> float:
        """The nominal one. Counts in metres need none, so it may be unknown."""
        if self.wheel_radius is None:
            raise MissingParameter(f"wheel_radius must be set for {needed_for}")
        return self.wheel_radius

    @cached_property
    def radii(self) -> tuple[float, float]:
        left, right = self.radius_multipliers
        return self.radius() * left, self.radius() * right

    def wheel_speeds(self, linear: float, angular: float) -> tuple[float, float]:
        """In rad/s, for a twist in m/s and rad/s."""
        left, right = self.drive.wheel_motion(linear, angular)
        return left / self.radii[0], right / self.radii[1]

    @cached_property
    def radians_per_unit(self) -> float:
        """Of the unit in which the encoders report."""
        if self.ticks_per_meter:
            return 1 / (self.ticks_per_meter * self.radius())
        return math.tau / self.ticks_per_revolution if self.ticks_per_revolution else 1.0

    @cached_property
    def unit_length(self) -> float:
        """The same unit in m, before the multipliers."""
        if self.ticks_per_meter:
            return 1 / self.ticks_per_meter
        return self.radius() * self.radians_per_unit

    @classmethod
    def needs_radius(cls, values: Mapping[str, Any]) -> bool:
        """Whether, with these values, something is in radians of a wheel."""
        return False


@dataclass(frozen=True, kw_only=True)
class FramedRobot(Robot):
    """A robot whose pose is published."""

    odom_frame_id: str = parameter(
        "odom", FRAME, "", "The fixed frame in which the pose is given.", live=False)
    base_frame_id: str = parameter(
        "base_link", FRAME, "", "The robot's frame: the root of its URDF.", live=False)
    tf_frame_prefix: str = parameter(
        "", TEXT, "", "Put before both frames, with a slash. ~ is the namespace.", live=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.frames[0] == self.frames[1]:
            raise DiffOdomError(
                f"odom_frame_id and base_frame_id are both '{self.frames[0]}'; they must differ")

    @cached_property
    def frames(self) -> tuple[str, str]:
        """The odom and the base frame as they are published. tf2 refuses a leading slash."""
        odom, base = (f"{self.tf_frame_prefix.strip('~/')}/{frame.strip('/')}".lstrip("/")
                      for frame in (self.odom_frame_id, self.base_frame_id))
        return odom, base


@dataclass(frozen=True, kw_only=True)
class SerialBoard:
    """A motor board on a serial port."""

    serial_port: str = parameter(
        "", TEXT, "",
        "In /dev/serial/by-id. With it, robot.launch.py starts serial_board_node.", live=False)
    baud_rate: float = parameter(
        57600.0, number(300, 12_000_000), "", "As in the board's firmware.", live=False)

    @property
    def start_delay(self) -> float:
        """The s by which the first counts come later, as the board restarts when its port opens."""
        return BOARD_START_TIME if self.serial_port else 0.0


@dataclass(frozen=True, kw_only=True)
class Encoders(SerialBoard, Robot):
    """A robot whose wheels are read."""

    left_encoder: str = parameter(
        "", FIELD, "",
        "Where the left count is, in place of named joints: a topic, then a path into its message. "
        "Such as left_ticks, encoders.data[0] or /wheels.ticks_left.", live=False)
    right_encoder: str = parameter("", FIELD, "", "The same for the right count.", live=False)
    position_feedback: bool = parameter(
        True, FLAG, "",
        "False: integrate the reported velocities, for a driver that has no positions.", live=False)
    encoder_increments: bool = parameter(
        False, FLAG, "", "Each message holds the counts since the last, not totals.", live=False)
    single_channel_encoders: bool = parameter(
        False, FLAG, "",
        "The counts only rise. Each wheel's direction is that of its last command other than "
        "zero, from cmd_vel_out, or else from cmd_vel.", live=False)
    cmd_vel_type: str = parameter(
        "auto", choice("auto", "Twist", "TwistStamped"), "",
        "The message type of cmd_vel. auto follows whoever publishes.", live=False)
    cmd_vel_topic: str = parameter(
        "cmd_vel", TOPIC, "", "Where the velocity commands are.", live=False)
    odom_input: str = parameter(
        "", TOPIC_OR_UNSET, "",
        "Another driver's Odometry, Twist or TwistStamped topic, in place of counts. "
        "wheel_separation is that driver's, and the multipliers apply on top. For motors with no "
        "encoders: cmd_vel_out.", live=False)
    invert_left_encoder: bool = parameter(
        False, FLAG, "", "The left encoder counts down when driving forward.", live=False)
    invert_right_encoder: bool = parameter(
        False, FLAG, "", "The right encoder counts down when driving forward.", live=False)
    encoder_wrap: float = parameter(
        0.0, number(0, 1e20), "rad or ticks",
        "Span at which positions roll over, such as 65536 or 6.283185307. 0: never.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.left_encoder) != bool(self.right_encoder):
            raise DiffOdomError("left_encoder and right_encoder must be set together")
        if self.left_encoder and self.left_encoder == self.right_encoder:
            raise DiffOdomError(f"left_encoder and right_encoder are both '{self.left_encoder}'")
        if self.odom_input and (self.left_encoder or self.encoder_increments):
            other = "left_encoder" if self.left_encoder else "encoder_increments"
            raise DiffOdomError(f"odom_input and {other} are both set; set one")
        if self.odom_input and self.single_channel_encoders:
            raise DiffOdomError("odom_input and single_channel_encoders are both set; set one")
        if self.encoder_increments and not self.position_feedback:
            raise DiffOdomError("encoder_increments needs position_feedback: steps are no speeds")

    @classmethod
    def needs_radius(cls, values: Mapping[str, Any]) -> bool:
        return not (values["ticks_per_meter"] or values["odom_input"])

    @cached_property
    def metres_per_unit(self) -> tuple[float, float]:
        """Forward travel of the left and the right wheel for one unit of their encoders."""
        if self.odom_input:
            return self.radius_multipliers
        left, right = (self.unit_length * each for each in self.radius_multipliers)
        return (-left if self.invert_left_encoder else left,
                -right if self.invert_right_encoder else right)

    @cached_property
    def mean_metres_per_unit(self) -> float:
        return sum(map(abs, self.metres_per_unit)) / 2

    @cached_property
    def tick(self) -> float:
        """A tick's length in m, or 0 if the parameters do not tell."""
        unit = abs(self.metres_per_unit[0])
        # A larger unit, such as a metre or a turn, is counted in fractions.
        return unit if (self.ticks_per_revolution or self.ticks_per_meter) and unit < 0.05 else 0.0

    @cached_property
    def is_open_loop(self) -> bool:
        """Whether our own commands stand in for the encoders."""
        return self.odom_input.rpartition("/")[2] == LIMITED_COMMANDS

    @property
    def reads_joint_states(self) -> bool:
        return not (self.left_encoder or self.odom_input)

    @cached_property
    def reports_totals(self) -> bool:
        """Whether the numbers that come are the counters themselves, which may roll over."""
        return not (self.loses_gaps or self.single_channel_encoders or self.odom_input)

    @cached_property
    def loses_gaps(self) -> bool:
        """Whether a message that is lost takes its travel along."""
        return self.encoder_increments or not self.position_feedback


@dataclass(frozen=True, kw_only=True)
class OdometrySettings(Encoders, FramedRobot):
    publish_joint_states: bool = parameter(
        False, FLAG, "",
        "Publish the wheels' angles and speeds on joint_states, if the counts come from elsewhere.",
        live=False)
    odom_topic: str = parameter(
        "odom", TOPIC, "",
        "Where the odometry is published. Choose another if a driver or a filter has this one.",
        live=False)
    enable_odom_tf: bool = parameter(
        True, FLAG, "", "Publish the transform. Turn it off when another node publishes it.")
    lidar_frame_id: str = parameter(
        "", TEXT, "",
        "A lidar's frame that nothing else places. It is published on tf_static, at lidar_pose.",
        live=False)
    lidar_pose: tuple[float, float, float] | None = parameter(
        None, numbers(3, -100, 100), "m, m, rad",
        "x, y and yaw of that frame in the base frame. Setup writes it.", live=False)
    base_frame_offset: float = parameter(
        0.0, number(-100, 100), "m",
        "How far the base frame lies ahead of the axle's midpoint.", live=False)
    initial_pose: tuple[float, float, float] = parameter(
        (0.0, 0.0, 0.0), numbers(3, -1e9, 1e9), "m, m, rad",
        "x, y and yaw at the start, and after the next reset.")
    integrator: str = parameter(
        "exact", choice(*reversed(INTEGRATORS)), "",
        "How a step becomes a displacement. All but exact are approximations.")
    publish_rate: float = parameter(
        0.0, number(0.001, 1e6, or_zero=True), "Hz",
        "Ceiling on the output's rate. 0: one output for each sample. Every sample is integrated "
        "either way.")
    twist_source: str = parameter(
        "position", choice("position", "velocity"), "",
        "Take the twist from the positions' change, or from the reported velocities.", live=False)
    velocity_window: float = parameter(
        0.05, number(0, 60), "s",
        "The twist is travel over time, across the fewest latest samples that span this; more "
        "if the counts are coarse or stale. Longer is smoother, and later.")
    stamp_source: str = parameter(
        "header", choice("header", "arrival"), "",
        "Stamp the output with the sample's stamp, or with the node's clock.", live=False)
    heading_source: str = parameter(
        "wheels", choice("wheels", "imu_orientation", "imu_rate"), "",
        "Where turns are taken from. The wheels stand in while the IMU fails.", live=False)
    imu_topic: str = parameter("imu", TOPIC, "", "Where the IMU is.", live=False)
    invert_imu: bool = parameter(
        False, FLAG, "",
        "Take the IMU's z axis to point down, whatever TF and gravity say.", live=False)
    wheel_noise: float = parameter(
        2e-4, number(0, 1000), "m^2/m",
        "Variance of a wheel's travel for each metre that it rolls. The default suits an "
        "uncalibrated robot; calibration writes a smaller one.")
    slip_noise: float = parameter(
        0.0, number(0, 1000), "m^2/m",
        "Variance of position, in every direction, for each metre that the wheels roll: sliding "
        "that leaves the heading as it is. Calibration writes it.")
    imu_noise: float = parameter(
        1e-6, number(0, 1000), "rad^2/s",
        "Variance that the heading gains each second while it comes from the IMU, unless more is "
        "measured.")
    gyro_multiplier: float = parameter(
        1.0, _MULTIPLIER, "", "The true turn over the IMU's. Calibration writes it.")
    gyro_multiplier_error: float = parameter(
        0.013, number(0, 1), "",
        "The standard deviation of that, as a share. The default suits a data sheet's; calibration "
        "writes a smaller one.")
    pose_covariance_diagonal: tuple[float, ...] | None = parameter(
        None, numbers(6, 0, 1e300), "", "Fixed pose variances, in place of the model's.")
    twist_covariance_diagonal: tuple[float, ...] | None = parameter(
        None, numbers(6, 0, 1e300), "", "Fixed twist variances, in place of the model's.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.lidar_frame_id.strip("/")) != bool(self.lidar_pose):
            raise DiffOdomError("lidar_frame_id and lidar_pose must be set together")
        if self.lidar_frame_id.strip("/") in self.frames:
            raise DiffOdomError(
                f"lidar_frame_id is '{self.lidar_frame_id}', which is the odom or the base frame")

    @classmethod
    def needs_radius(cls, values: Mapping[str, Any]) -> bool:
        return super().needs_radius(values) or bool(values["publish_joint_states"])


@dataclass(frozen=True, kw_only=True)
class AxisLimits:
    """Limits on driving (m) or on turning (rad)."""

    max_velocity: float | None = parameter(
        None, bound(+1), "m/s or rad/s",
        "A faster command is scaled down on both axes, so that the curve holds.")
    min_velocity: float | None = parameter(
        None, bound(-1), "m/s or rad/s", "Unset: -max_velocity. 0 forbids reversing.")
    max_acceleration: float | None = parameter(
        None, MAGNITUDE, "m/s^2 or rad/s^2", "For speeding up.")
    max_deceleration: float | None = parameter(
        None, MAGNITUDE, "m/s^2 or rad/s^2", "For slowing down. Unset: max_acceleration.")
    max_acceleration_reverse: float | None = parameter(
        None, MAGNITUDE_OR_UNSET, "m/s^2 or rad/s^2",
        "For speeding up in reverse, or clockwise. Unset: max_acceleration.")
    max_deceleration_reverse: float | None = parameter(
        None, MAGNITUDE_OR_UNSET, "m/s^2 or rad/s^2",
        "For slowing down from there. Unset: max_deceleration.")
    max_jerk: float | None = parameter(
        None, MAGNITUDE, "m/s^3 or rad/s^3", "How fast the acceleration may change.")

    # The limits in force: sizes, or infinity. `direction` has the sign of the velocity.

    def top_speed(self, direction: float) -> float:
        if direction < 0 and self.min_velocity is not None:
            return -self.min_velocity
        return math.inf if self.max_velocity is None else self.max_velocity

    def speeding(self, direction: float) -> float:
        if direction < 0 and self.max_acceleration_reverse:
            return self.max_acceleration_reverse
        return self.max_acceleration or math.inf

    def slowing(self, direction: float) -> float:
        if direction < 0 and self.max_deceleration_reverse:
            return self.max_deceleration_reverse
        return self.max_deceleration or self.speeding(1)

    @cached_property
    def jerk(self) -> float:
        return self.max_jerk or math.inf


@dataclass(frozen=True, kw_only=True)
class MotorDriver(Robot):
    """A robot whose wheels are driven."""

    output_type: str = parameter(
        "JointState",
        choice("JointState", *(f"{kind}MultiArray" for kind in _SCALARS), *_SCALARS), "",
        "Arrays hold the left joints, then the right. Scalars go to a topic for each side.",
        live=False)
    output_topics: tuple[str, ...] | None = parameter(
        None, TOPICS, "",
        "One topic, or for scalars the left and the right. Unset: wheel_commands, or "
        "left_wheel_command and right_wheel_command.", live=False)
    output_unit: str = parameter(
        "rad/s", choice("rad/s", "m/s", "rpm", "ticks/s", "duty"), "",
        "The unit that the motor driver expects. duty is for motors with no speed control, and "
        "needs max_wheel_speed.", live=False)
    min_duty: float = parameter(
        0.0, number(0, 1e9), "", "The duty at which a wheel just starts to turn.")
    max_duty: float = parameter(
        1.0, number(1e-9, 1e9), "",
        "The duty at which it turns at max_wheel_speed. No output is further from neutral_duty.")
    neutral_duty: float = parameter(
        0.0, number(-1e9, 1e9), "",
        "Added to every duty, such as 1500 for an RC-style driver. It is what a stop sends.",
        live=False)
    invert_left_motor: bool = parameter(
        False, FLAG, "", "The left motor drives backward on a positive command.", live=False)
    invert_right_motor: bool = parameter(
        False, FLAG, "", "The right motor drives backward on a positive command.", live=False)
    max_wheel_speed: float | None = parameter(
        None, MAGNITUDE, "rad/s",
        "Both wheels are scaled down together, so that the curve holds. With duty, its value at "
        "start-up is also the speed at max_duty.")

    def __post_init__(self) -> None:
        super().__post_init__()
        has_ticks = self.ticks_per_revolution or self.ticks_per_meter
        if self.output_unit == "ticks/s" and not has_ticks:
            raise DiffOdomError("output_unit is ticks/s, so ticks_per_revolution must be set")
        if self.output_unit == "duty":
            if (self.max_wheel_speed or math.inf) == math.inf:
                raise DiffOdomError(
                    "output_unit is duty, so max_wheel_speed must be set: the rad/s at max_duty")
            if self.min_duty > self.max_duty:
                raise DiffOdomError("min_duty must not be above max_duty")
            if self.output_type.startswith("Int") and self.max_duty < 2:
                raise DiffOdomError(
                    f"output_type is {self.output_type}, so max_duty must be the driver's full "
                    "scale, such as 255")
        if self.neutral_duty and self.output_unit != "duty":
            raise DiffOdomError(
                f"neutral_duty needs output_unit: duty; in {self.output_unit}, a stop is 0")
        if self.whole_output and self.neutral_duty % 1:
            raise DiffOdomError(f"output_type is {self.output_type}, so neutral_duty must be whole")
        if len(set(self.motor_topics)) != (2 if self.output_type in _SCALARS else 1):
            wanted = "a left and a right topic" if self.output_type in _SCALARS else "one topic"
            raise DiffOdomError(
                f"output_type is {self.output_type}, so output_topics must list {wanted}")

    @cached_property
    def motor_topics(self) -> tuple[str, ...]:
        if self.output_topics:
            return self.output_topics
        if self.output_type in _SCALARS:
            return SIDE_COMMAND_TOPICS
        return ("wheel_commands",)

    @cached_property
    def whole_output(self) -> bool:
        return self.output_type.startswith("Int")


@dataclass(frozen=True, kw_only=True)
class WheelSpeedSettings(MotorDriver, Encoders):
    speed_control: bool = parameter(
        False, FLAG, "", "With output_unit: duty, read the encoders and correct the duty.",
        live=False)
    cmd_vel_timeout: float = parameter(
        0.5, number(0.001, 1e6, or_zero=True), "s",
        "Brake when no good command has arrived for this long. 0: never.")
    command_rate: float = parameter(
        50.0, number(0.1, 10_000), "Hz", "How often the wheel speeds are sent.")
    max_command_rate: float = parameter(
        0.0, number(0.1, 10_000, or_zero=True), "Hz",
        "Ceiling on the output's rate, for a board that reads slowly. A stop still goes at once. "
        "0: each command is answered.")
    e_stop_timeout: float = parameter(
        0.0, number(0.001, 1e6, or_zero=True), "s",
        "Drive only while a false has come on e_stop within this time. Set it if you rely on "
        "e_stop. 0: silence is no stop.")
    preserve_turning_radius: bool = parameter(
        False, FLAG, "",
        "Acceleration and jerk limits slow both axes alike, so that the curve holds in a ramp.")
    linear: AxisLimits = group(AxisLimits, "linear.x.")
    angular: AxisLimits = group(AxisLimits, "angular.z.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.speed_control and self.output_unit != "duty":
            raise DiffOdomError(
                f"speed_control needs output_unit: duty; a driver that takes {self.output_unit} "
                "controls the speed itself")
        if self.serial_port and not self._fits_the_serial_board():
            raise DiffOdomError(
                "serial_port is set, so it needs output_type: Int16, output_unit: duty, a max_duty "
                f"of at most {SERIAL_MAX_DUTY}, and the topics of docs/board.md. `diff_odom setup` "
                "writes such a file")
        source = (self.left_encoder or self.odom_input).partition(".")[0].rpartition("/")[2]
        if self.speed_control and source in (*self.motor_topics, LIMITED_COMMANDS):
            raise DiffOdomError(f"speed_control needs encoders, but {source} is our own output")

    def _fits_the_serial_board(self) -> bool:
        takes_pwm = (self.output_type, self.output_unit, self.neutral_duty) == ("Int16", "duty", 0)
        names = {topic.rpartition("/")[2] for topic in self.motor_topics}
        return takes_pwm and self.max_duty <= SERIAL_MAX_DUTY and names == {*SIDE_COMMAND_TOPICS}

    @classmethod
    def needs_radius(cls, values: Mapping[str, Any]) -> bool:
        ticks_are_lengths = values["output_unit"] == "ticks/s" and values["ticks_per_meter"]
        in_lengths = values["output_unit"] == "m/s" or ticks_are_lengths
        return super().needs_radius(values) or not in_lengths or bool(values["max_wheel_speed"])

    @cached_property
    def output_period(self) -> float:
        """The s between two outputs, while no command comes."""
        return 1 / min(self.command_rate, self.max_command_rate or math.inf)


@dataclass(frozen=True, kw_only=True)
class SimulatedBase:
    rate: float = parameter(
        50.0, number(1, 1000), "Hz", "How often the sensors report.", live=False)
    max_acceleration: float = parameter(
        3.0, number(0.001, 1e6), "m/s^2", "Of each wheel, at the rim.")
    encoder_steps: float = parameter(
        4096.0, number(1, 1e12), "",
        "Steps for one turn of the wheel, unless ticks_per_revolution is set.")
    slip: float = parameter(
        0.0, number(0, 1), "m^2/m", "Variance of a wheel's true travel for each metre it rolls.")
    left_wheel_error: float = parameter(
        0.0, _ERROR, "", "The true left radius is wheel_radius times 1 plus this.")
    right_wheel_error: float = parameter(
        0.0, _ERROR, "", "The true right radius is wheel_radius times 1 plus this.")
    separation_error: float = parameter(
        0.0, _ERROR, "", "The true separation is wheel_separation times 1 plus this.")
    gyro_bias: float = parameter(
        0.0, number(-10, 10), "rad/s", "Added to the simulated IMU's rate.")
    motor_error: float = parameter(
        0.1, number(0, 0.5), "",
        "With output_unit: duty, about the share by which each motor differs from the parameters.")
    motor_time_constant: float = parameter(
        0.08, number(0.001, 10), "s", "With duty: how fast a motor follows.")
    battery: float = parameter(
        1.0, number(0, 2), "", "With duty: the voltage, as a share of the full one.")
    lidar_place: tuple[float, float, float] = parameter(
        (0.04, 0.0, 0.0), numbers(3, -100, 100), "m, m, rad",
        "x, y and yaw of the simulated lidar. It scans at 10 Hz while anything listens to scan.")
    seed: int = parameter(0, COUNT, "", "Seeds the slip and the lidar's noise.", live=False)


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings(MotorDriver, Encoders, FramedRobot):
    sim: SimulatedBase = group(SimulatedBase, "sim.")

    @classmethod
    def needs_radius(cls, values: Mapping[str, Any]) -> bool:
        return True
# fmt: on


NODE_SETTINGS: dict[str, type[Robot]] = {
    "odometry_node": OdometrySettings,
    "wheel_speeds_node": WheelSpeedSettings,
    "simulator_node": SimulatorSettings,
}
