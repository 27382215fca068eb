"""A small robot with an IMU, which may be mounted any way, and may be faulty."""

import math
import random
from dataclasses import dataclass

from diff_odom.core.heading.imu import ImuReading
from diff_odom.core.model.frames import Link, Transform, conjugate, multiply, rotate

from support.boards import SMALL, Board, legs
from support.odometry import Odometer, ns

LEVEL = (0.0, 0.0, 0.0, 1.0)


def about(axis, degrees):
    half = math.radians(degrees) / 2
    return (*(math.sin(half) * (name == axis) for name in "xyz"), math.cos(half))


@dataclass
class ImuRobot:
    """Moves are (s, m/s, rad/s), and then optionally the rad/s that the wheels show instead."""

    mounting: tuple = LEVEL
    in_tf: bool = False
    gravity: bool = True
    bias: float = 0.0
    noise: float = 0.005  # rad/s in each reading
    overstated: float = 1.0  # the wheels' turn over the true one
    veer: float = 0.0  # rad/m that the wheels show on a straight
    slope: float = 0.0  # degrees
    ticks: int = 4096
    seed: int = 0

    def drive(self, moves, spoil=lambda t, reading: reading, source="imu_rate", **values):
        pick = random.Random(self.seed)
        truth = legs(*(move[:3] for move in moves))
        shown = legs(
            *(
                (s, v, (w, *other)[-1] * self.overstated + v * self.veer)
                for s, v, w, *other in moves
            )
        )

        def yaw(t):
            left, right = truth(t)
            return (right - left) / SMALL["wheel_separation"]

        odometer = Odometer(**SMALL, heading_source=source, **values)
        if self.in_tf:
            odometer.estimator.update_frames(Link("base_link", "camera", Transform()))
            odometer.estimator.update_frames(
                Link("camera", "imu", Transform(rotation=self.mounting))
            )
        board = Board(rate=50, ticks=self.ticks, phase=(0.3, 0.6))
        for t, stamp, _, positions in board.samples(shown, sum(move[0] for move in moves)):
            rate = (yaw(t + 0.01) - yaw(t - 0.01)) / 0.02 + self.bias
            body = multiply(about("y", self.slope), about("z", math.degrees(yaw(t))))
            orientation = multiply(body, self.mounting)
            rates = rotate(conjugate(self.mounting), (0, 0, rate))
            gravity = rotate(conjugate(orientation), (0, 0, 9.81))
            reading = ImuReading(
                ns(stamp),
                ns(stamp),
                orientation,
                tuple(value + pick.gauss(0, self.noise) for value in rates),
                tuple(g + pick.gauss(0, 10 * self.noise) for g in gravity)
                if self.gravity
                else None,
                "imu",
            )
            if reading := spoil(t, reading):
                odometer.estimator.update_imu(reading)
            odometer.send(stamp, positions)
        odometer.error = math.degrees(abs(odometer.pose.yaw - yaw(t)))
        odometer.sigma = math.degrees(math.sqrt(odometer.covariance.aa))
        return odometer
