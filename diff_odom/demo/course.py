"""Drives the demo's course over DDS, and records what comes back."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from tf2_msgs.msg import TFMessage

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose
from diff_odom.demo.robot import NAMESPACE
from diff_odom.messages.readings import stamp_of
from diff_odom.nodes.runtime.messages import read_pose

# Each leg's name, seconds, m/s and rad/s.
_COURSE = (
    ("straight", 3.0, 0.4, 0.0),
    ("left corner", 1.5, 0.35, math.pi / 3),
    ("straight", 1.0, 0.4, 0.0),
    ("left corner", 1.5, 0.35, math.pi / 3),
    ("straight", 1.0, 0.4, 0.0),
    ("right corner", 1.5, 0.3, -math.pi / 3),
    ("turn on the spot", 2.0, 0.0, 3 * math.pi / 8),
    ("straight", 2.0, 0.4, 0.0),
    ("left corner", 2.5, 0.3, math.pi / 10),
)
_TICK = 0.05  # s between commands
_DEPTH = 1000  # messages; on a busy machine, DDS may deliver several seconds of them at once
_TIMEOUT = 60.0  # s for the nodes to start, or the robot to stop


@dataclass
class Record:
    odometry: list[tuple[Pose, Covariance]] = field(default_factory=list)
    truth: list[Pose] = field(default_factory=list)
    transforms: int = 0


def drive_course(
    seconds: float, check_alive: Callable[[], None], show: Callable[[float, str, Pose], None]
) -> Record:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        driver = _Driver(check_alive)
        driver.wait_until(driver.connected, "the nodes did not find one another")
        driver.start_recording()
        driver.wait_until(driver.connected, "the nodes fell silent")
        # DDS may take 3 s more to match the motors' commands, which no count of ours shows.
        driver.wait_until(driver.has_moved, "the robot did not move", _leg_at(0.0)[1])
        start, shown = time.monotonic(), -1.0
        while (elapsed := time.monotonic() - start) < seconds:
            leg, linear, angular = _leg_at(elapsed)
            driver.command(linear, angular)
            if elapsed - shown >= 0.5:
                shown = elapsed
                show(elapsed, leg, driver.record.odometry[-1][0])
        driver.wait_until(driver.at_rest, "the robot did not stop")
        return driver.record
    finally:
        rclpy.try_shutdown()


def _leg_at(seconds: float) -> tuple[str, float, float]:
    seconds %= sum(leg[1] for leg in _COURSE)
    for name, duration, linear, angular in _COURSE:
        if seconds < duration:
            return name, linear, angular
        seconds -= duration
    return "stop", 0.0, 0.0


class _Driver(Node):
    def __init__(self, check_alive: Callable[[], None]) -> None:
        super().__init__("demo_driver", namespace=NAMESPACE)
        self.record = Record()
        self._check_alive = check_alive
        self._since = self._odometry_stamp = self._tf_stamp = 0  # ns
        self._commands = self.create_publisher(Twist, "cmd_vel", 1)
        self.create_subscription(Odometry, "odom", self._on_odometry, _DEPTH)
        self.create_subscription(Odometry, "ground_truth", self._on_truth, _DEPTH)
        self.create_subscription(TFMessage, "tf", self._on_tf, _DEPTH)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

    def command(self, linear: float, angular: float) -> None:
        """Send it, and listen until the next is due."""
        self._check_alive()
        message = Twist()
        message.linear.x = linear
        message.angular.z = angular
        self._commands.publish(message)
        due = time.monotonic() + _TICK
        while (left := due - time.monotonic()) > 0:
            self._spinner.spin_once(timeout_sec=left)

    def wait_until(self, condition: Callable[[], bool], failure: str, speed: float = 0.0) -> None:
        deadline = time.monotonic() + _TIMEOUT
        while not condition():
            if time.monotonic() > deadline:
                raise DiffOdomError(f"{failure} within {_TIMEOUT:.0f} s")
            self.command(speed, 0.0)

    def start_recording(self) -> None:
        """By stamp, because each topic was matched at another time and may still be catching up."""
        self.record = Record()
        self._since = time.time_ns()

    def connected(self) -> bool:
        record = self.record
        heard = record.odometry and record.truth and record.transforms
        return bool(heard and self._commands.get_subscription_count())

    def has_moved(self) -> bool:
        return self.record.truth[-1] != self.record.truth[0]

    def at_rest(self) -> bool:
        odometry = self.record.odometry[-3:]
        truth = self.record.truth[-10:]
        standing = len({pose for pose, _ in odometry}) == 1 and len(set(truth)) == 1
        return standing and self._odometry_stamp == self._tf_stamp

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry_stamp = stamp_of(message)
        if self._odometry_stamp > self._since:
            self.record.odometry.append(read_pose(message))

    def _on_truth(self, message: Odometry) -> None:
        self.record.truth.append(read_pose(message)[0])

    def _on_tf(self, message: TFMessage) -> None:
        self._tf_stamp = stamp_of(message.transforms[0])
        if self._tf_stamp > self._since:
            self.record.transforms += 1
