"""What the wheels and the IMU showed over a quarter of a second: one step of the filter."""

from dataclasses import dataclass

from diff_odom.core.heading.alignment import Span

LENGTH = 0.25  # s; single samples of healthy sensors differ too much to be compared
TURNING = 0.15  # rad/s that the wheels must show, to testify against the gyro


@dataclass
class Window:
    heard: bool = True  # the IMU has reported on it
    seconds: float = 0.0
    gyro: float = 0.0  # in the IMU's own unit, which should be rad
    rate: float = 0.0  # the same for a second, at the window's end
    wheels: float = 0.0  # rad, by the parameters
    forward: float = 0.0  # m
    applied: float = 0.0  # rad by which the pose has turned for it
    moving: bool = False  # a count has changed in it
    # Known when it closes:
    has_moved: bool = True  # a count has changed since the start
    tick: float = 0.0  # rad that one count of one wheel turns the robot
    noise: float = 0.0  # of the gyro, in its unit squared for each second
    vibration: float = 0.0  # the same noise in one reading, as a standard deviation
    resolution: float = 0.0  # to which the gyro's rate is rounded
    repeats: bool = False  # the IMU gave one reading all the time
    contradictory: bool = False  # its orientation stands while its rate says that it turns

    def add(self, span: Span, applied: float) -> None:
        self.seconds += span.seconds
        self.wheels += span.wheels
        self.forward += span.forward
        self.applied += applied
        self.moving = self.moving or bool(span.wheels or span.forward)
        if span.gyro is not None:
            self.gyro += span.gyro
            self.rate = span.gyro / span.seconds
