"""Which way is up in the IMU's frame: from invert_imu, else from TF, else from gravity."""

import math

from diff_odom.core.model.frames import FrameTree, Link, Vector, conjugate, rotate
from diff_odom.core.settings.parameters import OdometrySettings

_GRAVITY = (7.0, 13.0)  # m/s^2; a mean acceleration outside this range is not gravity
_EVERY = 10  # readings from one look at the accelerometer to the next
_GRAVITY_SAMPLES = 1000  # that the mean is taken over, so that slopes and speeding up cancel


class Mounting:
    def __init__(self, settings: OdometrySettings) -> None:
        self._inverted = settings.invert_imu
        self._bases = settings.frames[1], settings.base_frame_id.strip("/")
        self._tree = FrameTree()
        self._frame: str | None = None  # that was last looked up
        self._gravity = [0.0, 0.0, 0.0]
        self._readings = self._looks = 0
        self._up: Vector = (0.0, 0.0, -1.0 if self._inverted else 1.0)
        self.origin = "invert_imu" if self._inverted else "default"  # or "TF" or "gravity"

    def add(self, link: Link) -> None:
        self._tree.add(link)
        self._frame = None

    def up(self, frame: str, acceleration: Vector | None) -> Vector:
        """A unit vector."""
        if frame != self._frame and not self._inverted:
            self._look_up(frame)
        if acceleration and not self._readings % _EVERY and self.origin in ("default", "gravity"):
            self._follow_gravity(acceleration)
        self._readings += 1
        return self._up

    def _look_up(self, frame: str) -> None:
        self._frame = frame
        frame = frame.strip("/")
        for base in self._bases:
            # Drivers put base_link in the header by default, however the chip is mounted.
            if frame != base and (transform := self._tree.lookup(base, frame)):
                self._up = rotate(conjugate(transform.rotation), (0, 0, 1.0))
                self.origin = "TF"
                return

    def _follow_gravity(self, acceleration: Vector) -> None:
        if not math.hypot(*acceleration) < 2 * _GRAVITY[1]:
            return
        self._looks = min(self._looks + 1, _GRAVITY_SAMPLES)
        self._gravity = [g + (a - g) / self._looks for g, a in zip(self._gravity, acceleration)]
        size = math.hypot(*self._gravity)
        if _GRAVITY[0] < size < _GRAVITY[1]:
            self._up = [g / size for g in self._gravity]
            self.origin = "gravity"
