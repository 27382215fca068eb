"""`serial_board_node`: duties from topics to a board on a serial port, and its counts back."""

import functools
import threading
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile
from std_msgs.msg import Int16, Int32

from diff_odom.core.encoders.serial_protocol import Pair
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.odometry.health import Level
from diff_odom.core.settings.parameters import SIDE_COMMAND_TOPICS, TICK_TOPICS, SerialBoard
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.runtime.diagnostics import status_message
from diff_odom.nodes.runtime.serial_link import SerialLink
from diff_odom.nodes.runtime.serial_port import pyserial

_MAX_DROPPED_SHARE = 0.2  # of a second's answers


class SerialBoardNode(ConfiguredNode[SerialBoard]):
    def __init__(self, **options: Any) -> None:
        super().__init__("serial_board_node", SerialBoard, **options)
        if not self.settings.serial_port:
            raise DiffOdomError("serial_port must be set, such as to /dev/ttyUSB0")
        pyserial()
        self._link = SerialLink(self.settings, self.lock, self._publish)
        self._ticks = [self.create_publisher(Int32, topic, 10) for topic in TICK_TOPICS]
        for side, topic in enumerate(SIDE_COMMAND_TOPICS):
            on_duty = functools.partial(self._on_duty, side)
            self.listen(Int16, topic, on_duty, QoSProfile(depth=1), raw=False)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._reported = (0, 0)  # the answers, and those dropped, at the last report
        self.create_timer(1.0, self._report, clock=self.steady_clock)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        topics = " and ".join(publisher.topic_name for publisher in self._ticks)
        self.get_logger().info(f"Reading {self.settings.serial_port}, publishing {topics}.")

    def pause(self) -> None:
        self._link.stop()

    def fail(self) -> None:
        self._done.set()
        self._link.stop()

    def halt(self) -> None:
        self.fail()
        self._thread.join()

    def destroy_node(self) -> None:
        self.halt()
        super().destroy_node()

    def _run(self) -> None:
        try:
            self._link.run(self._done)
        except Exception as error:
            self.on_bug(error)

    def _on_duty(self, side: int, message: Int16, _: Any) -> None:
        if not self._done.is_set():
            self._link.command(side, message.data)

    def _publish(self, counts: Pair) -> None:
        for publisher, count in zip(self._ticks, counts):
            publisher.publish(Int32(data=count))

    def _report(self) -> None:
        link, port = self._link, self.settings.serial_port
        answers, dropped = link.answers - self._reported[0], link.dropped - self._reported[1]
        self._reported = link.answers, link.dropped
        level, text = Level.OK, "OK" if link.answers else f"Waiting for the board on {port}."
        if link.fault:
            level, text = Level.ERROR, f"{link.fault} It keeps trying."
        elif link.answers and not link.is_up:
            level, text = (
                Level.ERROR,
                f"The board on {port} has stopped answering. Check its power.",
            )
        elif dropped > _MAX_DROPPED_SHARE * (answers + dropped):
            level, text = Level.WARN, f"Many answers on {port} are bad. Check the cable."
        if level is not Level.OK:
            self.warn_seldom(text, text)
        values = {"answers (Hz)": answers, "dropped": link.dropped}
        name = f"{self.get_fully_qualified_name().lstrip('/')}: serial link"
        self._diagnostics.publish(status_message(name, port, self.now(), level, text, values))
