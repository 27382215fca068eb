"""`wheel_speeds_node`: cmd_vel in, wheel speeds out. Whatever goes wrong, it stops."""

import time
from typing import Any

from geometry_msgs.msg import TwistStamped

from diff_odom.core.command.commander import Commander
from diff_odom.core.command.limiter import STOP
from diff_odom.core.command.permission import EStop
from diff_odom.core.command.schedule import Schedule
from diff_odom.core.command.senders import Alternation
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.settings.parameters import LIMITED_COMMANDS, WheelSpeedSettings
from diff_odom.nodes.runtime.configured import ConfiguredNode, Priority
from diff_odom.nodes.runtime.messages import twist_message
from diff_odom.nodes.topics import graph
from diff_odom.nodes.topics.command_input import CommandInput
from diff_odom.nodes.topics.e_stop_input import DISCOVERY, EStopInput
from diff_odom.nodes.topics.wheel_input import WheelInput
from diff_odom.nodes.topics.wheel_output import WheelOutput

_DELIVERY_TIMEOUT = 0.5  # s to wait for the last stop to be acknowledged
_MAX_POLL_INTERVAL = 0.1  # s
_LISTENER_LOOK_INTERVAL = 0.25  # s between looks for a subscriber of cmd_vel_out,
_PUBLISHER_LOOK_INTERVAL = 2.0  # and for another publisher of our output


class WheelSpeedsNode(ConfiguredNode[WheelSpeedSettings]):
    def __init__(self, **options: Any) -> None:
        super().__init__("wheel_speeds_node", WheelSpeedSettings, **options)
        now = time.monotonic()
        self._commander = Commander(self.settings, self.problems, now, self._time(now), DISCOVERY)
        self._schedule = Schedule(self.settings)
        self._alternation = Alternation(self.settings.separation)
        self._halted = False  # for good: it is ending, or has met a bug
        self.e_stop_state = EStop.UNKNOWN
        self._output = WheelOutput(self)
        self._limited = self.create_publisher(TwistStamped, LIMITED_COMMANDS, 10)
        self._limited_is_heard = False
        self._looked_for_listeners = self._looked_for_publishers = now
        self._e_stop = EStopInput(self, self._commander.permission, self._follow_e_stop)
        self._input = CommandInput(self, self.on_command, lambda: self._commander.stopping)
        topics = [self._input.topic]
        self._wheels: WheelInput | None = None
        if control := self._commander.speed_control:
            self._wheels = WheelInput(self, control.wheels, self._on_wheels, Priority.EARLY)
            topics += self._wheels.topics
        self.start_polling()
        self.get_logger().info(
            f"Reading {' and '.join(topics)}, publishing {' and '.join(self._output.topics)} "
            f"in {self.settings.output_unit}."
        )

    def reconfigure(self) -> None:
        self._commander.configure(self.settings)
        self._schedule.configure(self.settings)

    def poll(self) -> float:
        """On wall time, because a simulated clock may pause."""
        with self.lock:
            now = time.monotonic()
            self._follow_e_stop()
            if now >= min(self._schedule.due, self._commander.deadline):
                self._send()
            self._look_at_the_graph(now)
            wait = min(self._schedule.due, self._commander.deadline) - now
            return min(wait, self.settings.cmd_vel_timeout or wait, _MAX_POLL_INTERVAL)

    def pause(self) -> None:
        if self.context.ok():
            self._output.send(*self._commander.motors.stop)
            self._commander.halt()
            self.publish_twist(STOP)
            self._output.wait_until_delivered(_DELIVERY_TIMEOUT)

    def halt(self) -> None:
        with self.lock:
            self._halted = True
            self.pause()

    def fail(self) -> None:
        self._halted = True
        if self._schedule.admits(time.monotonic(), is_stop=True):
            self._output.send(*self._commander.motors.stop)

    def destroy_node(self) -> None:
        # From Kilted on, rclpy also destroys a node whose constructor has raised.
        if hasattr(self, "_e_stop") and not self._halted:
            self.halt()
        super().destroy_node()

    def _time(self, wall: float) -> float:
        return self.now() / 1e9 if self.simulated else wall

    def on_command(self, linear: float, angular: float) -> None:
        with self.lock:
            now = time.monotonic()
            if not self._commander.command(linear, angular, now):
                return
            self._send()
            if len(self._input.publishers) > 1 and self._alternation.add(linear, angular, now):
                self.problems.report(
                    "two_senders",
                    f"The commands on {self._input.topic} leap to and fro, so several of its "
                    f"senders seem to drive at once: {graph.node_names(self._input.publishers)}. "
                    "Stop one, or put a twist_mux between them.",
                )

    def _on_wheels(self, reading: JointReading) -> None:
        if control := self._commander.speed_control:
            age = (self.now() - reading.arrival) / 1e9
            control.read(reading, self._time(time.monotonic()), age)

    def _follow_e_stop(self) -> None:
        """A change is sent at once, and logged."""
        state = self._commander.e_stop(time.monotonic())
        if state is self.e_stop_state:
            return
        before = self.e_stop_state
        self.e_stop_state = state
        self._send()
        if state is EStop.PRESSED:
            self.get_logger().info("e_stop is true: the output is zero.")
        elif state is EStop.EXPIRED:
            self.problems.report(
                "e_stop_timeout",
                f"No false has come on e_stop for {self.settings.e_stop_timeout:g} s, so the "
                "output is zero. Start its sender, or raise e_stop_timeout.",
            )
        elif state is EStop.RELEASED and before is not EStop.UNKNOWN:
            self.get_logger().info("e_stop is false: commands count.")

    def _send(self) -> None:
        """The only way by which the motors get anything but a stop."""
        now, commander = time.monotonic(), self._commander
        self._e_stop.look_for_a_sender(now)
        if self._halted:
            commander.halt()
        output = commander.output(now, self._time(now))
        if self._schedule.admits(now, is_stop=output == commander.motors.stop):
            self._output.send(*output)
            self.publish_twist(commander.twist)
        if self._wheels:  # a robot that stands needs its counts only with the next command
            is_parked = commander.stopping and commander.twist == STOP
            self.queued_subscriptions = self._wheels.subscriptions if is_parked else ()

    def publish_twist(self, twist: tuple[float, float]) -> None:
        if self._limited_is_heard:
            self._limited.publish(twist_message(TwistStamped, *twist, self.now()))

    def _look_at_the_graph(self, now: float) -> None:
        self._input.follow_publishers(now)
        if now - self._looked_for_listeners > _LISTENER_LOOK_INTERVAL:
            self._looked_for_listeners = now
            self._limited_is_heard = self._limited.get_subscription_count() > 0
        if now - self._looked_for_publishers > _PUBLISHER_LOOK_INTERVAL:
            self._looked_for_publishers = now
            self._output.warn_of_other_publishers()
