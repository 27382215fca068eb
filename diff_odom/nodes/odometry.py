"""`odometry_node`: encoder counts in, Odometry and TF out."""

import math
import time
from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, JointState
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.core.odometry.health import Health, Level
from diff_odom.core.odometry.throttle import Throttle
from diff_odom.core.settings.parameters import LIMITED_COMMANDS, OdometrySettings
from diff_odom.messages.readings import link_of, stamp_of
from diff_odom.nodes.fast_paths.cdr import fastest_messages, read_twist
from diff_odom.nodes.fast_paths.template import TemplatePublisher
from diff_odom.nodes.runtime.configured import ConfiguredNode, Priority
from diff_odom.nodes.runtime.messages import read_pose, time_message
from diff_odom.nodes.topics.command_input import CommandInput
from diff_odom.nodes.topics.diagnostics import diagnostics_message
from diff_odom.nodes.topics.stack_watch import LATCHED, StackWatch
from diff_odom.nodes.topics.wheel_input import SENSOR, Arrivals, WheelInput

_OUTPUT = QoSProfile(depth=100, reliability=ReliabilityPolicy.RELIABLE)
_IMU_WAIT = 0.15  # s
_LIMITED_COMMAND_TIMEOUT = 1.0  # s without cmd_vel_out, after which cmd_vel counts again
_FLUSH = 0.2  # s between looks for a sample that publish_rate has held back
_NO_CLOCK = (
    "use_sim_time is true, but nothing has come on /clock. Start the simulator or the bag that "
    "publishes it, or leave use_sim_time out."
)


class OdometryNode(ConfiguredNode[OdometrySettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("odometry_node", OdometrySettings, **options)
        self._estimator = Estimator(self.settings, self.problems)
        self._messages = fastest_messages(self.settings, self.get_logger().warning)
        self._held: int | None = None  # when a sample was read that is not published yet

        if self.settings.odom_input:
            self._refuse_own_output()
        self._odom = self.create_publisher(Odometry, self.settings.odom_topic, _OUTPUT)
        self._tf = self.create_publisher(TFMessage, "/tf", _OUTPUT)
        self._send_odom, self._send_tf = map(self._messages.sender, (self._odom, self._tf))
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(PoseWithCovarianceStamped, "~/set_pose", self._on_set_pose, 10)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self._wheels = WheelInput(self, self._estimator.wheels, self._on_reading)
        topic = " and ".join(self._wheels.topics)
        self._imu: Any = None
        self._imu_arrivals = Arrivals(self)
        if self.settings.heading_source != "wheels":
            imu_topic, raw = self.settings.imu_topic, self._messages.raw
            self._imu = self.listen(Imu, imu_topic, self.on_imu, SENSOR, raw, Priority.EARLY)
        self.create_subscription(TFMessage, "/tf_static", self._on_static_frames, LATCHED)
        self._joints = self._joint_publisher()
        self._watch = StackWatch(self, self._odom.topic_name, self._tf.topic_name)
        if self.settings.single_channel_encoders:
            self._commands = CommandInput(self, self._on_command, lambda: True)
            self._limited_heard = -math.inf  # s
            self.listen(TwistStamped, LIMITED_COMMANDS, self._on_limited_command, SENSOR, raw=True)
            self.start_polling()

        self._health = Health(self._estimator, topic, time.monotonic())
        self._level = Level.OK
        self.create_timer(1.0, self._report_health, clock=self.steady_clock)
        self._flusher = self.create_timer(_FLUSH, self._flush, clock=self.steady_clock)
        self.reconfigure()
        self.get_logger().info(
            f"Reading {topic}, publishing {self._odom.topic_name} "
            f"({' -> '.join(self.settings.frames)})."
        )

    def on_joints(self, message: Any) -> float | None:
        return self._wheels.on_joints(message)

    def on_imu(self, message: Any, info: Any = None) -> None:
        with self.lock:
            reading = self._messages.read_imu(message, self._imu_arrivals.of(info))
            self._estimator.update_imu(reading)
            # A reading with a stamp can wait for the next wheel sample, if that comes soon.
            can_wait = reading.stamp and 0 < self._estimator.wheels.period < _IMU_WAIT
            self.queued_subscriptions = (self._imu,) if can_wait else ()

    def on_problem(self, kind: str, message: str) -> None:
        super().on_problem(kind, message)
        self._health.note(kind, message, time.monotonic())

    def reconfigure(self) -> None:
        self._estimator.configure(self.settings)
        self._messages.settings = self.settings
        if self._wheels.odometry:
            self._wheels.odometry.driver.settings = self.settings
        rate = self.settings.publish_rate
        self._throttle = Throttle(rate) if rate else None
        if rate:
            self._flusher.reset()
        else:
            self._flusher.cancel()

    def poll(self) -> float:
        with self.lock:
            self._commands.follow_publishers(time.monotonic())
        return 0.1

    def _on_command(self, linear: float, angular: float) -> None:
        with self.lock:
            if time.monotonic() - self._limited_heard > _LIMITED_COMMAND_TIMEOUT:
                self._estimator.wheels.command(linear, angular)

    def _on_limited_command(self, data: bytes, _: Any) -> None:
        """During a ramp, the wheels turn as this says, and not as cmd_vel does."""
        with self.lock:
            self._limited_heard = time.monotonic()
            self._estimator.wheels.command(*read_twist(data, TwistStamped))

    def _refuse_own_output(self) -> None:
        topic = self.resolve_topic_name(self.settings.odom_input)
        if topic == self.resolve_topic_name(self.settings.odom_topic):
            raise DiffOdomError(
                f"odom_input is {topic}, which is our own output. Set odom_topic to another, such "
                "as wheel_odom."
            )

    def _joint_publisher(self) -> TemplatePublisher | None:
        if not self.settings.publish_joint_states:
            return None
        if self.resolve_topic_name("joint_states") in self._wheels.topics:
            self.get_logger().warning(
                "publish_joint_states has no effect, because the counts come from joint_states."
            )
            return None
        names = list(self.settings.wheel_names)

        def message_of(numbers: Sequence[float], stamp: int) -> JointState:
            angles, speeds = numbers[: len(names)], numbers[len(names) :]
            message = JointState(name=names, position=angles, velocity=speeds)
            message.header.stamp = time_message(stamp)
            return message

        publisher = self.create_publisher(JointState, "joint_states", _OUTPUT)
        return TemplatePublisher(publisher, message_of, "d", 2 * len(names))

    def _on_reading(self, reading: JointReading) -> float:
        """Returns the seconds for which the next samples may wait."""
        if not self._estimator.update(reading):
            return 0.0
        if self._throttle and not self._throttle.admits(self._estimator.stamp):
            self._held = self.now()  # not its arrival: newer ones may be waiting in the queue
            return 0.0
        self._publish()
        # Samples that are timed by their arrival must be read as they come.
        if self._throttle and reading.stamp == self._estimator.stamp and not self.simulated:
            return self._throttle.rest
        return 0.0

    def _publish(self) -> None:
        odometry, transform = self._messages.write(self._estimator.estimate(bool(self._throttle)))
        self._send_odom(odometry)
        if self.settings.enable_odom_tf:
            self._send_tf(transform)
            if self._watch.sent is not None:
                self._watch.sent.append(self._estimator.stamp)
        if self._joints:
            angles, speeds = self._estimator.joint_states()
            self._joints.publish(angles + speeds, self._estimator.stamp)
        self._held = None

    def _flush(self) -> None:
        """When the input ends, its last sample must still be published."""
        with self.lock:
            quiet = max(1 / self.settings.publish_rate, 0.1) if self._throttle else 0.0
            if self._held is not None and abs(self.now() - self._held) > quiet * 1e9:
                self._publish()

    def _on_static_frames(self, message: TFMessage) -> None:
        with self.lock:
            for transform in message.transforms:
                if link := link_of(transform):
                    self._estimator.update_frames(link)
                    self._watch.add_static(link, stamp_of(transform))

    def _on_reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        with self.lock:
            self._estimator.place(Pose(*self.settings.initial_pose), Covariance())
        response.success = True
        response.message = f"The pose is {list(self.settings.initial_pose)}."
        return response

    def _on_set_pose(self, message: PoseWithCovarianceStamped) -> None:
        frame = message.header.frame_id.strip("/")
        odom = self.settings.frames[0]
        with self.lock:
            try:
                self._estimator.place(*read_pose(message))
            except DiffOdomError as error:
                self.problems.drop("bad_pose", f"A pose on ~/set_pose is ignored: {error}.")
                return
            if frame not in ("", odom):
                self.problems.report(
                    "pose_frame", f"A pose in '{frame}' was set as it is, as a pose in '{odom}'."
                )

    def _report_health(self) -> None:
        with self.lock:
            odometry = self._wheels.odometry
            self._watch.look(odometry.child_frame if odometry else "")
            level, text = self._health.check(time.monotonic())
            if level is Level.ERROR:
                advice = "" if self._estimator.samples else self._wheels.advice()
                if self.simulated and not self.now():
                    text, advice = _NO_CLOCK, ""
                kind = f"silence: {text[:30]} {advice}"
                text = f"{text} {advice}".strip()
                self.warn_seldom(kind, text)
            elif self._level is Level.ERROR:
                self.get_logger().info("The input has come, and the odometry is published.")
            self._level = level
            name = self.get_fully_qualified_name().lstrip("/")
            message = diagnostics_message(
                name, self.now(), level, text, self._estimator, self.problems
            )
        self._diagnostics.publish(message)
