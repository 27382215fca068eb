"""A path to draw, in memory that does not grow with its length."""

from typing import Any

from diff_odom.core.model.covariance import Covariance
from diff_odom.core.model.pose import Pose

_POINTS = 8192


class Trail:
    """Keeps every point, then every second one, every fourth and so on; and always the last."""

    def __init__(self, wanted: bool = True) -> None:
        self._wanted = wanted
        self.scans: list[Any] = []  # what was seen from each pose, as x + iy in its frame
        self._kept: list[tuple[Pose, Covariance | None]] = []
        self._last: list[tuple[Pose, Covariance | None]] = []
        self._count = 0
        self._stride = 1

    def add(self, pose: Pose, covariance: Covariance | None = None) -> None:
        if not self._wanted:
            return
        self._last = [(pose, covariance)]
        if not self._count % self._stride:
            self._kept += self._last
            if len(self._kept) > _POINTS:
                self._kept = self._kept[::2]
                self._stride = 2 * self._stride
        self._count += 1

    @property
    def points(self) -> list[tuple[Pose, Covariance | None]]:
        return self._kept + self._last
