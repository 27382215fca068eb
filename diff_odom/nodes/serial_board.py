"""`serial_board_node`: duties from topics to a board on a serial port, and its counts back."""

import functools
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Int16, Int32

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.odometry.health import Level
from diff_odom.core.settings.parameters import SIDE_COMMAND_TOPICS, TICK_TOPICS, SerialBoard
from diff_odom.nodes.fast_paths.cdr import number_reader
from diff_odom.nodes.fast_paths.template import TemplatePublisher
from diff_odom.nodes.runtime.configured import ConfiguredNode
from diff_odom.nodes.serial.link import SerialLink
from diff_odom.nodes.serial.port import pyserial
from diff_odom.nodes.serial.protocol import Pair
from diff_odom.nodes.topics.diagnostics import status_message

_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # they are repeated
_IDLE_INTERVAL = 0.2  # s
_read_duty = number_reader(Int16)
_MAX_DROPPED_SHARE = 0.2  # of a second's answers


class LinkStatus(NamedTuple):
    has_failed: bool
    opens: bool  # the port does, so the fault is the board's or the baud rate's
    text: str


def link_status(message: DiagnosticArray, port: str) -> LinkStatus | None:
    """What the node for this port says in a message on /diagnostics, if anything."""
    for status in message.status:
        values = {each.key: each.value for each in status.values}
        if status.hardware_id == port and "port opens" in values:
            has_failed = status.level == bytes([Level.ERROR])
            return LinkStatus(has_failed, values["port opens"] == "True", status.message)
    return None


class SerialBoardNode(ConfiguredNode[SerialBoard]):
    def __init__(self, **options: Any) -> None:
        super().__init__("serial_board_node", SerialBoard, **options)
        if not self.settings.serial_port:
            raise DiffOdomError("serial_port must be set, to a name in /dev/serial/by-id")
        pyserial()
        self._link = SerialLink(self.settings, self.lock, self._publish)
        ticks = [self.create_publisher(Int32, topic, 10) for topic in TICK_TOPICS]
        self._ticks = [
            TemplatePublisher(each, lambda numbers, _: Int32(data=numbers[0]), "i", 1)
            for each in ticks
        ]
        # The latest duties are taken just before each exchange, so that none wakes the node.
        self.max_queue_time = 0.0
        self.queued_subscriptions = tuple(
            self.listen(Int16, topic, functools.partial(self._on_duty, side), _LATEST, raw=True)
            for side, topic in enumerate(SIDE_COMMAND_TOPICS)
        )
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._reported = (0, 0)  # the answers, and those dropped, at the last report
        self._restarts = 0  # of the board, at that report
        self._halted = False  # for good: it is ending, or has met a bug
        self.create_timer(1.0, self._report, clock=self.steady_clock)
        self.start_polling()
        topics = " and ".join(publisher.topic_name for publisher in ticks)
        self.get_logger().info(f"Reading {self.settings.serial_port}, publishing {topics}.")

    def poll(self) -> float:
        return _IDLE_INTERVAL if self._halted else self._link.poll()

    def pause(self) -> None:
        self._link.stop()

    def halt(self) -> None:
        with self.lock:
            self._halted = True
            self._link.stop()

    fail = halt

    def destroy_node(self) -> None:
        if hasattr(self, "_link"):  # unless the constructor has raised
            self._link.close()
        super().destroy_node()

    def _on_duty(self, side: int, data: bytes, _: Any) -> None:
        with self.lock:
            if _read_duty and not self._halted:
                self._link.command(side, _read_duty(data))

    def _publish(self, counts: Pair) -> None:
        for publisher, count in zip(self._ticks, counts):
            publisher.publish((count,), 0)

    def _report(self) -> None:
        link, port = self._link, self.settings.serial_port
        answers = link.answers - self._reported[0]
        dropped = link.dropped - self._reported[1]
        self._reported = link.answers, link.dropped
        level = Level.OK
        text = "OK" if link.answers else f"Waiting for the board on {port}."
        if link.fault:
            level, text = Level.ERROR, link.fault
        elif link.answers and not link.is_up:
            level = Level.ERROR
            text = f"The board on {port} has stopped answering. Check its power."
        elif link.totals.restarts > self._restarts:
            self._restarts = link.totals.restarts
            level = Level.WARN
            text = (
                f"The board on {port} has restarted, {self._restarts} times so far, and a little "
                "travel is lost each time. Check its power supply; it may sag under load."
            )
        elif dropped > _MAX_DROPPED_SHARE * (answers + dropped):
            level = Level.WARN
            text = f"Many answers on {port} are bad. Check the cable."
        if level is not Level.OK:
            self.warn_seldom(text, f"{text} It keeps trying." if link.fault else text)
        values = {"answers (Hz)": answers, "dropped": link.dropped, "port opens": link.opens}
        values["restarts"] = link.totals.restarts
        name = f"{self.get_fully_qualified_name().lstrip('/')}: serial link"
        self._diagnostics.publish(status_message(name, port, self.now(), level, text, values))
