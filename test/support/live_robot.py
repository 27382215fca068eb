"""A robot of `unknown_robot` on real topics."""

import threading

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
