"""A real robot over ROS."""

import json
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rclpy.serialization import deserialize_message

from diff_odom.core.command.permission import EStop
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import BOARD_START_TIME, TICK_TOPICS, WheelSpeedSettings
from diff_odom.messages.readings import standard_name
from diff_odom.messages.stack import Graph, Stack
from diff_odom.nodes.fast_paths.wait_set import spin_until
from diff_odom.nodes.runtime.children import child_node
from diff_odom.nodes.serial.port import pyserial
from diff_odom.nodes.serial_board import LinkStatus, link_status
from diff_odom.nodes.topics import graph
from diff_odom.tools.logs.capture import Capture
from diff_odom.tools.logs.live import graph_of, listening
from diff_odom.tools.logs.topics import references
from diff_odom.tools.observation.observation import STACK_KINDS, Observation, observe
from diff_odom.tools.observation.stack import stack_of
from diff_odom.tools.setup.interfaces import Output, TwistInput
from diff_odom.tools.setup.motor_node import NAME, MotorNode, is_ours

_STEP = 0.02  # s
_MIN_LISTENING_TIME = 4.0  # s; Fast DDS may find a node only at its next announcement, within 3 s
_MAX_LISTENING_TIME = 12.0  # s,
_QUIET_TIME = 1.5  # until no new topic has come for so long
_SENSORS = ("LaserScan", "Imu", "JointState", "Odometry")  # one that is announced is waited for
_STOPPING_TIME = 0.2  # s of zeros at the end, as one may be lost
_CLOCK_TIMEOUT = 3.0  # s for which a simulated clock may stand
_BAUD_RATES = (57600.0, 115200.0)  # of ros_arduino_bridge, and of most of its ports to the ESP32
_NODE_START_TIME = 20.0  # s, on a small computer
_TRIAL_TIME = 3.5  # s from a node's first odometry until it has placed the lidar
_DIAGNOSTICS = "/diagnostics"


class LiveBase:
    def __init__(self, node: Any, capture: Capture, namespace: str, exits: ExitStack) -> None:
        self.capture = capture
        self._node = node
        self._namespace = namespace
        self._folder = Path(exits.enter_context(tempfile.TemporaryDirectory()))
        self._board = exits.enter_context(ExitStack())
        self._motors = exits.enter_context(ExitStack())  # which stop before the board's node ends
        self._motor_node: MotorNode | None = None
        self._twist_topic = ""
        self._mark = 0  # of the capture, up to which that topic has been read
        self._clock = (0, time.monotonic())  # the robot's time, and when that last changed

    def listen(self, patient: bool = True) -> None:
        """Unless `patient`, it does not wait for a first sensor."""
        start = changed = time.monotonic()
        known = 0
        while (now := time.monotonic()) < start + _MAX_LISTENING_TIME:
            if len(self.capture.types) != known:
                known, changed = len(self.capture.types), now
            is_quiet = now > max(start + _MIN_LISTENING_TIME, changed + _QUIET_TIME)
            awaited = {standard_name(kind) for kind in self.capture.unheard()} & {*_SENSORS}
            has_a_sensor = any("Twist" not in kind for kind in self.capture.types.values())
            if (has_a_sensor or not patient) and is_quiet and not awaited:
                return
            time.sleep(_STEP)

    def start_serial_board(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Unless one runs already. Returns the baud_rate, if it had to be found."""
        ticks = f"{self._namespace}/{TICK_TOPICS[0]}"
        if self._node.count_publishers(ticks):
            return {}
        pyserial()
        faults: list[str] = []
        for rate in [values["baud_rate"]] if "baud_rate" in values else _BAUD_RATES:
            self._board.close()
            parameters = {"serial_port": values["serial_port"], "baud_rate": rate}
            self._board.enter_context(self._child("serial_board_node", parameters))
            if not (fault := self._board_fault(ticks, values["serial_port"])):
                self.listen()
                return {"baud_rate": rate} if faults else {}
            faults.append(fault.text)
            if not fault.opens:
                break
        others = f" {_BAUD_RATES[1]:.0f} baud was tried too." if len(faults) > 1 else ""
        raise DiffOdomError(faults[0] + others)

    def graph(self) -> Graph:
        return graph_of(self._node)

    def start_motors(self, settings: WheelSpeedSettings, twist_input: TwistInput | None) -> None:
        self._motors.close()
        node = MotorNode(
            settings, twist_input, context=self._node.context, namespace=self._namespace
        )
        self._motor_node = self._motors.enter_context(_spinning(node))
        self._twist_topic = twist_input.topic if twist_input else ""
        self._mark = self.capture.mark

    def send(self, output: Output) -> bool:
        assert self._motor_node
        self._motor_node.send(output)
        return self._motor_node.e_stop is EStop.RELEASED

    def wait(self) -> None:
        time.sleep(_STEP)
        if self.capture.is_full:
            raise DiffOdomError("the robot publishes more than fits in memory; stop other nodes")
        self._require_time()
        if node := self._motor_node:
            if node.fault:
                raise DiffOdomError(node.fault)
            if node.e_stop is EStop.PRESSED:
                raise DiffOdomError("e_stop is true; release it, and run this again")
            if node.e_stop is EStop.EXPIRED:
                raise DiffOdomError("no false has come on e_stop within e_stop_timeout")
            self._require_no_other_sender()

    def try_odometry(self, file: Path, values: Mapping[str, Any], tf_topic: str) -> Stack:
        """The stack, while our odometry_node runs on this file, which has these values."""
        self._motors.close()
        self._motor_node = None
        arguments = ["--params-file", str(file), "-r", f"/tf:={tf_topic}"]
        arguments += ["-r", f"/tf_static:={tf_topic}_static"]
        clock = {"use_sim_time": self.capture.simulated}
        with self._child("odometry_node", clock, *arguments) as process:
            deadline = time.monotonic() + _NODE_START_TIME
            while time.monotonic() < deadline and process.poll() is None:
                self.capture.forget()
                time.sleep(0.3)
                if self._stack_messages(values).own_odometries:
                    break
            self.capture.forget()
            time.sleep(_TRIAL_TIME)
            return stack_of(self._stack_messages(values), self.graph())

    def _stack_messages(self, values: Mapping[str, Any]) -> Observation:
        return observe(self.capture, self._namespace, values, kinds=STACK_KINDS)

    def _child(self, name: str, parameters: Mapping[str, Any], *more: str) -> Any:
        arguments = ["-r", f"__ns:={self._namespace or '/'}", *more]
        for parameter, value in parameters.items():
            arguments += ["-p", f"{parameter}:={json.dumps(value)}"]
        return child_node(name, arguments, self._folder / f"{name}.log")

    def _board_fault(self, ticks: str, port: str) -> LinkStatus | None:
        """None once counts come."""
        deadline = time.monotonic() + _NODE_START_TIME + 2 * BOARD_START_TIME
        mark = self.capture.mark
        while ticks not in self.capture.types:
            time.sleep(0.1)
            for _, _, message in self.capture.between(mark, self.capture.mark, [_DIAGNOSTICS]):
                if (status := link_status(message, port)) and status.has_failed:
                    return status
            if time.monotonic() > deadline:
                raise DiffOdomError("serial_board_node has not started; run it alone to see why")
        return None

    def _require_time(self) -> None:
        if (now := self.capture.now()) != self._clock[0]:
            self._clock = now, time.monotonic()
        elif time.monotonic() - self._clock[1] > _CLOCK_TIMEOUT:
            raise DiffOdomError("/clock stands still; let the simulator run")

    def _require_no_other_sender(self) -> None:
        first = self._mark
        self._mark = self.capture.mark
        commands = self.capture.between(first, self._mark, [self._twist_topic])
        if not all(is_ours(message) for _, _, message in commands):
            senders = self._node.get_publishers_info_by_topic(self._twist_topic)
            names = graph.node_names([e for e in senders if not e.node_name.startswith(NAME)])
            raise DiffOdomError(
                f"another node sends commands on {self._twist_topic}: {names or 'it has ended'}. "
                "Stop it, or leave out --drive and drive with it"
            )


@contextmanager
def connected(
    namespace: str, values: Mapping[str, Any], reference: str | None
) -> Iterator[LiveBase]:
    """However it is left, the motors get a stop."""
    for_the_check = Observation(graph.describe, namespace, values)

    def is_wanted(topic: str, message_type: str) -> bool:
        if topic == _DIAGNOSTICS:
            return bool(values.get("serial_port"))
        is_asked_for = bool(reference) and topic.endswith(f"/{str(reference).lstrip('/')}")
        is_a_lidar = (
            topic.startswith(f"{namespace}/") and standard_name(message_type) == "LaserScan"
        )
        is_a_reference = is_asked_for and standard_name(message_type) in references.KINDS
        return is_a_lidar or is_a_reference or for_the_check.wants(topic, message_type)

    capture = Capture(graph.describe, _decoded, is_wanted)
    capture.keeps_all_transforms = ":" in (reference or "")
    with listening(NAME, capture) as node, ExitStack() as exits:
        yield LiveBase(node, capture, namespace, exits)


@contextmanager
def _spinning(node: MotorNode) -> Iterator[MotorNode]:
    """In threads of its own, which stop the robot if the setup's outputs stay away."""
    done = threading.Event()
    thread = threading.Thread(target=spin_until, args=(node, done))
    thread.start()
    try:
        yield node
    finally:
        try:
            node.halt()
            time.sleep(_STOPPING_TIME)
        finally:
            done.set()
            thread.join()
            node.destroy_node()


def _decoded(data: bytes, message_type: str) -> Any:
    if len(data) <= 4:  # Cyclone would read past its end
        return None
    try:
        return deserialize_message(data, graph.message_class(message_type))
    except (RuntimeError, ValueError, AssertionError):
        return None
