"""Real nodes as processes, and a probe that talks to them over DDS."""

import itertools
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import rclpy
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from support.odometry import ROBOT

PATIENCE = 30.0  # s; only a failing test waits this long
_ASK_AGAIN = 5.0  # s; longer than DDS takes to match
_GLOBAL = ("tf", "tf_static", "diagnostics")
_numbers = itertools.count()


def wait_until(condition, what="a condition"):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.005)
    return result


def installed(name):
    """The executable that colcon installed, or else the same entry point from the source."""
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if (path := Path(prefix, "lib", "diff_odom", name)).exists():
            return [str(path)]
    return [sys.executable, "-m", "diff_odom.nodes", name]


class Process:
    def __init__(self, command, log):
        self._log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True
            )

    @property
    def log(self):
        return self._log.read_text()

    @property
    def warnings(self):
        """But for that of no first input, which is true whenever DDS takes 2 s to match."""
        lines = [line for line in self.log.splitlines() if "WARN" in line]
        return [line for line in lines if not re.search("[Nn]othing has (come|arrived) on", line)]

    def wait_for_log(self, text):
        wait_until(lambda: text in self.log or self.popen.poll() is not None, repr(text))
        assert text in self.log
        return self

    def wait(self):
        return self.popen.wait(PATIENCE)

    def stop(self, number=signal.SIGINT):
        """As a terminal does it: to the whole group."""
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, number)
        return self.wait()


class Stage:
    """A namespace of its own for one test."""

    def __init__(self, folder, namespace=None):
        self.namespace = namespace or f"/test{next(_numbers)}"
        self.processes = []
        self._folder = folder
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    def run(self, command):
        log = self._folder / f"process{len(self.processes)}.log"
        self.processes.append(Process([str(part) for part in command], log))
        return self.processes[-1]

    def ros_arguments(self, values, namespace=None):
        arguments = ["--ros-args", "-r", f"__ns:={namespace or self.namespace}"]
        for name, value in values.items():
            arguments += ["-p", f"{name}:={json.dumps(value)}"]
        return [*arguments, *(x for t in _GLOBAL for x in ("-r", f"/{t}:={t}"))]

    def start(self, name, values=(), robot=ROBOT, extra=(), namespace=None):
        arguments = self.ros_arguments({**robot, **dict(values)}, namespace)
        return self.run([*installed(name), *arguments, *extra])

    def listen(self, message_type, topic):
        """A list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, 5000)
        return messages

    def publisher(self, message_type, topic, **qos):
        """A publisher that somebody listens to."""
        publisher = self.node.create_publisher(message_type, topic, QoSProfile(depth=5000, **qos))
        wait_until(publisher.get_subscription_count, f"a subscriber of {topic}")
        return publisher

    def repeat(self, action, until):
        """Act every 20 ms. Each side of a match learns of it in its own time."""
        timer = self.node.create_timer(0.02, action)
        try:
            return wait_until(until)
        finally:
            timer.cancel()
            # The executor runs one callback at a time, so none is under way after this one.
            wait_until(self.executor.create_task(lambda: None).done)

    def call(self, service_type, name, **fields):
        client = self.node.create_client(service_type, name)
        wait_until(client.service_is_ready, name)
        futures, due = [], 0.0

        def answered():
            """Fast DDS drops the answer if the server has not matched this client yet."""
            nonlocal due
            done = [future for future in futures if future.done()]
            if not done and time.monotonic() > due:
                futures.append(client.call_async(service_type.Request(**fields)))
                due = time.monotonic() + _ASK_AGAIN
            return done

        return wait_until(answered, f"an answer from {name}")[0].result()

    def set_parameters(self, node, values):
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        name = f"{node}/set_parameters_atomically"
        return self.call(SetParametersAtomically, name, parameters=parameters).result

    def close(self):
        try:
            for process in self.processes:
                process.stop()
        finally:
            for process in self.processes:
                process.stop(signal.SIGKILL)
                print(process.log)  # pytest shows it if the test has failed
            self._closing.set()
            self.executor.wake()
            self._thread.join()
            self.executor.shutdown()
            self.node.destroy_node()
            self.context.try_shutdown()

    def _spin(self):
        while not self._closing.is_set():
            self.executor.spin_once(timeout_sec=0.1)
