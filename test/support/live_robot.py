"""A robot of `unknown_robot` on real topics, and a command in a terminal of its own."""

import os
import pty
import re
import select
import subprocess
import threading
import time

from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from unknown_robot import STEP

from diff_odom.messages.readings import planar_twist
from diff_odom.nodes.runtime.messages import time_message


class LiveRobot:
    """It follows cmd_vel, with no timeout. Its simulated clock runs at `pace` times real time."""

    def __init__(self, node, robot, namespace, command_type=Twist, pace=2.5):
        self.robot, self.commands = robot, []
        self._node, self._namespace, self._pace = node, namespace, pace
        self._publishers, self._done = {}, threading.Event()
        node.create_subscription(command_type, f"{namespace}/cmd_vel", self._on_command, 10)
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def _on_command(self, message):
        self.robot.command = planar_twist(message)
        self.commands.append(self.robot.command)

    def _run(self):
        while not self._done.wait(STEP / self._pace):
            messages = [(f"{self._namespace}/{topic}", each) for topic, each in self.robot.step()]
            for topic, message in [
                ("/clock", Clock(clock=time_message(self.robot.stamp))),
                *messages,
            ]:
                if topic not in self._publishers:
                    self._publishers[topic] = self._node.create_publisher(type(message), topic, 100)
                self._publishers[topic].publish(message)


class InTerminal:
    def __init__(self, command, folder):
        self.text, self._answered = "", 0
        self._terminal, other_end = pty.openpty()
        self._process = subprocess.Popen(
            ["setsid", "--ctty", "--wait", *map(str, command)],
            stdin=other_end,
            stdout=other_end,
            stderr=other_end,
            cwd=folder,
        )
        os.close(other_end)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
        self.hang_up()
        print(self.text)  # pytest shows it if the test has failed

    def type(self, text):
        os.write(self._terminal, text.encode())

    def send_signal(self, number):
        self._process.send_signal(number)

    def hang_up(self):
        if self._terminal:
            os.close(self._terminal)
            self._terminal = None

    def finish(self, answer=None, until=lambda: False):
        """Answers each question. Returns the exit status, or None once `until` holds."""
        deadline = time.monotonic() + 400
        while not until():
            assert time.monotonic() < deadline, "it never ends"
            if not self._read() and self._process.poll() is not None:
                assert "Traceback" not in self.text
                return self._process.returncode
            unanswered = " ".join(self.text[self._answered :].rpartition("\033[K")[2].split())
            if re.search(r"(\?.*\[[\w/]+\]|Enter\.)$", unanswered) and self.text.endswith(" "):
                self._answered = len(self.text)
                self.type(answer(unanswered) + "\n")
        return None

    def _read(self):
        if not select.select([self._terminal] if self._terminal else [], [], [], 0.02)[0]:
            return False
        try:
            self.text += os.read(self._terminal, 65536).decode(errors="replace")
        except OSError:  # it has ended
            time.sleep(0.02)
            return False
        return True
