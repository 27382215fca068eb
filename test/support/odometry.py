"""An estimator that is fed by hand. Its robot has wheels of radius 0.1 m, 0.5 m apart."""

import math

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.frames import normalised
from diff_odom.core.odometry.estimator import Estimator
from diff_odom.core.problems import Problems
from diff_odom.core.settings.loading import load
from diff_odom.core.settings.parameters import OdometrySettings

ROBOT = {"wheel_radius": 0.1, "wheel_separation": 0.5}
WHEELS = ("left_wheel_joint", "right_wheel_joint")


def ns(seconds):
    return round(seconds * 1e9)


def settings(cls=OdometrySettings, **values):
    return load(cls, {**ROBOT, **values})


class Odometer:
    def __init__(self, **values):
        self.problems = Problems()
        self.estimator = Estimator(settings(**values), self.problems)
        self.outputs = []

    def send(self, time, positions, velocities=(), names=WHEELS, arrival=None):
        arrival = time if arrival is None else arrival
        reading = JointReading(ns(time), ns(arrival), tuple(names), positions, velocities)
        if self.estimator.update(reading):
            self.outputs.append(self.estimator.estimate())
        return self

    def play(self, text):
        """Samples written like `1.0:0,0 1.1:1,1`."""
        for sample in text.split():
            time, values = sample.split(":")
            self.send(float(time), [float(value) for value in values.split(",")])
        return self

    def imu(self, time, yaw=math.nan, rate=math.nan, arrival=None):
        arrival = time if arrival is None else arrival
        orientation = normalised((0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))
        self.estimator.update_imu(ImuReading(ns(time), ns(arrival), orientation, (0, 0, rate)))

    @property
    def pose(self):
        return self.estimator.estimate().pose

    @property
    def covariance(self):
        return self.estimator.estimate().pose_covariance

    @property
    def twist(self):
        return self.estimator.estimate().twist

    @property
    def warnings(self):
        return self.problems.summary()
