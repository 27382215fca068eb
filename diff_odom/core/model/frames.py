"""Rigid transforms in space, and a tree of named frames. Quaternions are (x, y, z, w)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from diff_odom.core.model.pose import Pose

Vector = Sequence[float]
Quaternion = Sequence[float]


def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def conjugate(q: Quaternion) -> Quaternion:
    return -q[0], -q[1], -q[2], q[3]


def rotate(q: Quaternion, vector: Vector) -> Vector:
    return multiply(multiply(q, (*vector, 0.0)), conjugate(q))[:3]


def normalised(q: Quaternion) -> Quaternion | None:
    """None if it is too far from unit length to be a rotation."""
    size = math.hypot(*q)
    return (q[0] / size, q[1] / size, q[2] / size, q[3] / size) if 0.1 < size < 10.0 else None


class Transform(NamedTuple):
    translation: Vector = (0.0, 0.0, 0.0)
    rotation: Quaternion = (0.0, 0.0, 0.0, 1.0)

    def then(self, step: "Transform") -> "Transform":
        moved = [a + b for a, b in zip(self.translation, rotate(self.rotation, step.translation))]
        return Transform(moved, multiply(self.rotation, step.rotation))

    def inverse(self) -> "Transform":
        back = conjugate(self.rotation)
        return Transform([-value for value in rotate(back, self.translation)], back)

    @property
    def forward(self) -> Vector:
        return rotate(self.rotation, (1.0, 0.0, 0.0))

    @property
    def is_upright(self) -> bool:
        return rotate(self.rotation, (0.0, 0.0, 1.0))[2] > 0

    def planar(self) -> Pose:
        x, y, _ = self.forward
        return Pose(self.translation[0], self.translation[1], math.atan2(y, x))


class Link(NamedTuple):
    """Where the child frame lies in the parent frame."""

    parent: str
    child: str
    transform: Transform


class FrameTree:
    def __init__(self) -> None:
        self.links: dict[str, Link] = {}  # the latest, by child

    def add(self, link: Link) -> None:
        self.links[link.child] = link

    def path(self, frame: str) -> list[str]:
        """The frame, its parent and so on, up to the root."""
        path = [frame]
        while (link := self.links.get(path[-1])) and link.parent not in path:
            path.append(link.parent)
        return path

    def lookup(self, parent: str, child: str) -> Transform | None:
        """Where `child` lies in `parent`, or None if nothing joins them."""
        paths = self.path(parent), self.path(child)
        shared = next((frame for frame in paths[0] if frame in paths[1]), None)
        if shared is None:
            return None
        above, below = (self._chain(path[: path.index(shared)]) for path in paths)
        return above.inverse().then(below)

    def _chain(self, children: list[str]) -> Transform:
        transform = Transform()
        for child in reversed(children):
            transform = transform.then(self.links[child].transform)
        return transform
