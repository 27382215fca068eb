"""A running odometry_node, with everything that goes in and comes out."""

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage

from diff_odom.messages.readings import stamp_of
from diff_odom.nodes.runtime.messages import read_pose, time_message

from support.odometry import WHEELS, ns
from support.ros import wait_until


def joint_state(time, positions, names=WHEELS):
    message = JointState(name=list(names), position=[float(value) for value in positions])
    message.header.stamp = time_message(ns(time))
    return message


class Bench:
    def __init__(self, stage, values=(), start=True, **qos):
        self.odometry = stage.listen(Odometry, "odom")
        self.transforms = stage.listen(TFMessage, "tf")
        self.diagnostics = stage.listen(DiagnosticArray, "diagnostics")
        self.process = stage.start("odometry_node", values) if start else None
        self.joints = stage.publisher(JointState, "joint_states", **qos)
        # The node makes its publishers first, so by now it knows of all our endpoints too.
        wait_until(lambda: self.diagnostics, "diagnostics")

    def play(self, text):
        """Samples written like `1.0:0,0 1.1:1,1`. Returns the Odometry of the last."""
        for sample in text.split():
            time, values = sample.split(":")
            self.joints.publish(joint_state(float(time), values.split(",")))
        return self.output_at(ns(float(time)))

    def output_at(self, stamp):
        wait_until(lambda: self.odometry and stamp_of(self.odometry[-1]) == stamp, "odometry")
        return self.odometry[-1]

    @property
    def pose(self):
        return read_pose(self.odometry[-1])[0]

    @property
    def status(self):
        return self.diagnostics[-1].status[0]
