"""Drives legs. Each is slow, bounded by time, and ended by whatever speaks against it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.arrays import Array
from diff_odom.core.model.kinematics import DifferentialDrive
from diff_odom.core.progress import Progress
from diff_odom.tools.setup.interfaces import Base, User
from diff_odom.tools.setup.sensors import Sensors, Wheels

Twist = tuple[float, float]  # m/s and rad/s

_REST_TIME = 0.6  # s after each leg
_SENSOR_TIMEOUT = 1.0  # s
_BODY_RADIUS = 0.8  # separations
_MARGIN = 0.2  # m beyond that, when driving,
_SPIN_MARGIN = 0.03  # and when turning on the spot
_CHECK_TIME = 1.0  # s over which the wheels are compared with the command; not the first
_MIN_SHARE, _MAX_SHARE = 0.4, 2.0  # of the commanded travel, that they must show


class Leg(NamedTuple):
    linear: float  # m/s
    angular: float  # rad/s
    seconds: float

    def back(self, seconds: float) -> "Leg":
        return Leg(-self.linear, -self.angular, seconds)


class Pilot:
    def __init__(self, base: Base, user: User, sensors: Sensors, drive: DifferentialDrive) -> None:
        self.base = base
        self.sensors = sensors
        self.drive = drive  # as the commands are meant
        self.wheels: Wheels | None = None  # once they are known
        self.on_time: Progress = lambda seconds: None  # is told `seconds` as they pass
        self.seconds = 0.0  # spent in legs and rests
        self.was_blocked = False  # in the last leg
        self._user = user

    @property
    def clearance(self) -> float:
        """The m that it keeps between the lidar and what that sees."""
        return _BODY_RADIUS * self.drive.separation + _MARGIN

    def now(self) -> float:
        return self.base.capture.now() / 1e9

    def follow(self, leg: Leg, until: Callable[[], bool] = lambda: False) -> float:
        """Returns the s for which it has driven."""
        twist = leg.linear, leg.angular
        watch = _WheelWatch(self.wheels, np.array(self.drive.wheel_motion(*twist)))

        def steer(elapsed: float) -> Twist | None:
            watch.check(elapsed)
            return None if until() else twist

        return self.steer(steer, leg.seconds, on_the_spot=not leg.linear)

    def out_and_back(self, leg: Leg) -> float:
        """The way back is known to be free, even if the lidar does not look there."""
        seconds = self.follow(leg)
        self.follow(leg.back(seconds))
        return seconds

    def steer(
        self,
        twist_at: Callable[[float], Twist | None],
        seconds: float,
        on_the_spot: bool = False,
        rest: float = _REST_TIME,
    ) -> float:
        """`twist_at` gets the s since the start, and ends the leg with None."""
        self.sensors.update()
        while not self.base.command(0.0, 0.0):
            self._wait()
        clearance = self.clearance - (_MARGIN - _SPIN_MARGIN) * on_the_spot
        start, first_scan = self.now(), self.sensors.scan
        self.was_blocked = False
        try:
            while (elapsed := abs(self.now() - start)) < seconds and (twist := twist_at(elapsed)):
                self._require_scans(start)
                if self.sensors.approaches(first_scan, clearance):
                    self.was_blocked = True
                    break
                self._command(twist)
        finally:
            self.base.command(0.0, 0.0)
        self.rest(rest)
        return elapsed

    def rest(self, seconds: float) -> None:
        start = self.now()
        while abs(self.now() - start) < seconds:
            self._command((0.0, 0.0))

    def _command(self, twist: Twist) -> None:
        self.base.command(*twist)
        if self.wheels:
            self.wheels.reader.command(*twist)
        before = self.now()
        self._wait()
        self.seconds += abs(self.now() - before)
        self.on_time(self.seconds)

    def _wait(self) -> None:
        self.base.wait()
        if self._user.wants_a_stop():
            raise DiffOdomError("a key was pressed")
        self.sensors.update()
        if self.wheels:
            self.wheels.update()

    def _require_scans(self, start: float) -> None:
        scan = self.sensors.scan
        if scan and self.now() - max(scan.time, start) > _SENSOR_TIMEOUT:
            raise DiffOdomError(f"{self.sensors.topics.lidar} has fallen silent; check the lidar")


class _WheelWatch:
    """Whether the wheels roll about as fast as they are told to: `speeds`, in m/s."""

    def __init__(self, wheels: Wheels | None, speeds: Array) -> None:
        self._wheels = wheels
        self._speeds = speeds
        self._since = 0.0  # s into the leg
        self._rolled = np.zeros(2)  # m by then

    def check(self, elapsed: float) -> None:
        if not self._wheels or elapsed - self._since < _CHECK_TIME:
            return
        if self._since:
            expected = self._speeds * (elapsed - self._since)
            _require_following((self._wheels.rolled - self._rolled) / expected)
        self._since = elapsed
        self._rolled = self._wheels.rolled


def _require_following(shares: Array) -> None:
    for side, share in zip(("left", "right"), shares):
        if share < _MIN_SHARE / 4:
            raise DiffOdomError(
                f"the {side} wheel is driven and does not count. It is blocked, the motors have no "
                "power, or its encoder is dead"
            )
    share = math.sqrt(shares[0] * shares[1])
    if not _MIN_SHARE < share < _MAX_SHARE:
        raise DiffOdomError(
            f"the wheels show {share:.2g} times the commanded motion. Check wheel_radius, which is "
            "in metres and no diameter, and ticks_per_revolution"
        )
