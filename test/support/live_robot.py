"""A robot of `unknown_robot` on real topics."""

import threading

from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from unknown_robot import STEP

from diff_odom.messages.readings import planar_twist, stamp_of
from diff_odom.nodes.runtime.messages import time_message


class LiveRobot:
    """It follows cmd_vel, with no timeout. Its simulated clock runs at `pace` times real time."""

    def __init__(self, node, robot, namespace, command_type=Twist, pace=2.5, topic="cmd_vel"):
        self.robot, self.commands, self.stamps = robot, [], set()
        self.on_step = lambda: None
        self._node, self._namespace, self._pace = node, namespace, pace
        self._publishers, self._done = {}, threading.Event()
        if command_type:
            node.create_subscription(command_type, f"{namespace}/{topic}", self.on_command, 10)
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def on_command(self, message):
        self.stamps.add(stamp_of(message))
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
            self.on_step()
