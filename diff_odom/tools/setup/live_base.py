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
from diff_odom.core.settings.parameters import BOARD_START_TIME, TICK_TOPICS
from diff_odom.messages.readings import standard_name
from diff_odom.nodes.runtime import graph
from diff_odom.nodes.runtime.children import child_node
from diff_odom.nodes.runtime.wait_set import spin_until
from diff_odom.tools.check.observation import Observation
from diff_odom.tools.logs.capture import Capture
from diff_odom.tools.logs.live import listening
from diff_odom.tools.logs.topics import references
from diff_odom.tools.setup.driver_node import NAME, DriverNode, is_ours
from diff_odom.tools.setup.interfaces import TwistInput

_STEP = 0.02  # s
_MIN_LISTENING_TIME, _MAX_LISTENING_TIME = 3.0, 12.0  # s,
_QUIET_TIME = 1.5  # until no new topic has come for so long
_STOPPING_TIME = 0.2  # s of zeros at the end, as one may be lost
_CLOCK_TIMEOUT = 3.0  # s for which a simulated clock may stand


class LiveBase:
    def __init__(self, node: Any, capture: Capture, namespace: str, stack: ExitStack) -> None:
        self.capture = capture
        self._node = node
        self._namespace = namespace
        self._stack = stack
        self._motors = stack.enter_context(ExitStack())
        self._driver: DriverNode | None = None
        self._twist_topic = ""
        self._mark = 0  # of the capture, up to which that topic has been read
        self._clock = (0, 0.0)  # the robot's time, and when that last changed

    def listen(self, patient: bool = True) -> None:
        """Unless `patient`, it does not wait for a first topic."""
        start = changed = time.monotonic()
        known = 0
        while (now := time.monotonic()) < start + _MAX_LISTENING_TIME:
            if len(self.capture.types) != known:
                known, changed = len(self.capture.types), now
            if (known or not patient) and now > max(
                start + _MIN_LISTENING_TIME, changed + _QUIET_TIME
            ):
                return
            time.sleep(_STEP)

    def start_serial_board(self, values: Mapping[str, Any]) -> None:
        """Unless one runs already."""
        ticks = f"{self._namespace}/{TICK_TOPICS[0]}"
        if ticks in self.published():
            return
        arguments = ["-r", f"__ns:={self._namespace or '/'}"]
        for name in values.keys() & {"serial_port", "baud_rate"}:
            arguments += ["-p", f"{name}:={json.dumps(values[name])}"]
        log = Path(self._stack.enter_context(tempfile.TemporaryDirectory()), "log")
        process = self._stack.enter_context(child_node("serial_board_node", arguments, log))
        self._motors = self._stack.enter_context(ExitStack())  # so that they stop before it ends
        deadline = time.monotonic() + 6 * BOARD_START_TIME
        while ticks not in self.capture.types:
            time.sleep(0.1)
            complaints = [line for line in log.read_text().splitlines() if "[INFO]" not in line]
            if (
                any("[WARN]" in each for each in complaints)
                or process.poll() is not None
                or time.monotonic() > deadline
            ):
                cause = complaints[-1].rpartition("]: ")[2] if complaints else "no counts come"
                raise DiffOdomError(cause.removesuffix(" It keeps trying."))
        self.listen()

    def subscribed(self) -> dict[str, str]:
        return self._of_others(self._node.get_subscriptions_info_by_topic)

    def published(self) -> set[str]:
        return set(self._of_others(self._node.get_publishers_info_by_topic))

    def start_motors(self, values: Mapping[str, Any], twist_input: TwistInput | None) -> None:
        self._motors.close()
        values = {**values, "use_sim_time": self.capture.simulated}
        driver = DriverNode(
            values, twist_input, context=self._node.context, namespace=self._namespace
        )
        self._driver = self._motors.enter_context(_spinning(driver))
        self._twist_topic = twist_input.topic if twist_input else ""
        self._mark = self.capture.mark

    def command(self, linear: float, angular: float) -> bool:
        assert self._driver
        self._driver.on_command(linear, angular)
        return self._driver.e_stop_state is EStop.RELEASED

    def wait(self) -> None:
        time.sleep(_STEP)
        if self.capture.is_full:
            raise DiffOdomError("the robot publishes more than fits in memory; stop other nodes")
        self._require_time()
        if driver := self._driver:
            if driver.fault:
                raise DiffOdomError(driver.fault)
            if driver.e_stop_state is EStop.PRESSED:
                raise DiffOdomError("e_stop is true; release it, and run this again")
            self._require_no_other_sender()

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
            names = graph.node_names([each for each in senders if not _is_ours(each)])
            raise DiffOdomError(
                f"another node sends commands on {self._twist_topic}: {names or 'it has ended'}. "
                "Stop it, or leave out --drive and drive with it"
            )

    def _of_others(self, endpoints_of: Any) -> dict[str, str]:
        return {
            topic: endpoint.topic_type
            for topic, _ in self._node.get_topic_names_and_types()
            for endpoint in endpoints_of(topic)
            if not _is_ours(endpoint)
        }


@contextmanager
def connected(
    namespace: str, values: Mapping[str, Any], reference: str | None
) -> Iterator[LiveBase]:
    """However it is left, the motors get a stop."""
    for_the_check = Observation(graph.describe, namespace, values)

    def is_wanted(topic: str, message_type: str) -> bool:
        if f"/{NAME}/" in topic:
            return False
        is_asked_for = bool(reference) and topic.endswith(f"/{str(reference).lstrip('/')}")
        is_a_lidar = (
            topic.startswith(f"{namespace}/") and standard_name(message_type) == "LaserScan"
        )
        is_a_reference = is_asked_for and standard_name(message_type) in references.KINDS
        return is_a_lidar or is_a_reference or for_the_check.wants(topic, message_type)

    capture = Capture(graph.describe, _decoded, is_wanted)
    capture.keeps_all_transforms = ":" in (reference or "")
    with listening(NAME, capture) as node, ExitStack() as stack:
        yield LiveBase(node, capture, namespace, stack)


@contextmanager
def _spinning(driver: DriverNode) -> Iterator[DriverNode]:
    """In threads of its own, which stop the robot if the setup's commands stay away."""
    done = threading.Event()
    thread = threading.Thread(target=spin_until, args=(driver, done))
    thread.start()
    try:
        yield driver
    finally:
        try:
            driver.halt()
            time.sleep(_STOPPING_TIME)
        finally:
            done.set()
            thread.join()
            driver.destroy_node()


def _decoded(data: bytes, message_type: str) -> Any:
    if len(data) <= 4:  # Cyclone would read past its end
        return None
    try:
        return deserialize_message(data, graph.message_class(message_type))
    except (RuntimeError, ValueError, AssertionError):
        return None


def _is_ours(endpoint: Any) -> bool:
    return bool(endpoint.node_name.startswith(NAME))
