"""The wheels' geometry and the base frame, from a robot's URDF."""

import math
from collections.abc import Sequence
from xml.etree import ElementTree

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.frames import FrameTree, Link, Transform, Vector, multiply, rotate

MAX_DESCRIPTION = 5_000_000  # characters


class Description:
    def __init__(self, text: str) -> None:
        self._tree = FrameTree()
        self._wheels: dict[str, str] = {}  # each joint that rolls, and its link
        try:
            self._robot = ElementTree.fromstring(text.strip())
            joints = self._robot.findall("joint")
            for joint in joints:
                parent, child = (_attribute(joint, tag, "link", "") for tag in ("parent", "child"))
                self._tree.add(Link(parent, child, _origin(joint)))
            self.root = self._tree.path(child)[-1] if joints else None
            for joint in joints:
                child, axis = _attribute(joint, "child", "link", ""), _numbers(joint, "axis", "xyz")
                rolls = abs(rotate(self._place(child).rotation, axis)[1]) > 0.9
                if joint.get("type") in ("continuous", "revolute") and rolls:
                    self._wheels[joint.get("name", "")] = child
        except (ElementTree.ParseError, ValueError) as error:
            raise DiffOdomError(
                f"the robot's description is no URDF ({error}); expand a xacro file first"
            ) from None

    def position(self, joint: str) -> Vector | None:
        """Of a wheel, in the root frame."""
        return self._place(self._wheels[joint]).translation if joint in self._wheels else None

    def wheels(self, left: Sequence[str], right: Sequence[str]) -> tuple[str, str] | None:
        """A joint of each side: of those named, or else the largest wheels that lie apart."""
        if left[0] in self._wheels and right[0] in self._wheels:
            return left[0], right[0]
        largest = max((self.radius(joint) or 0.0 for joint in self._wheels), default=0.0)
        joints = [joint for joint in self._wheels if (self.radius(joint) or 0.0) == largest]
        joints.sort(key=lambda joint: self._place(self._wheels[joint]).translation[1])
        return (joints[-1], joints[0]) if len(joints) > 1 else None

    def radius(self, joint: str) -> float | None:
        """Of its round shape, or else its height above a root frame that lies on the floor."""
        for link in self._robot.findall("link"):
            if link.get("name") == self._wheels[joint]:
                for part in ("collision", "visual"):
                    for shape in link.findall(f"{part}/geometry/*[@radius]"):
                        return _number(shape.get("radius", ""))
        height = self._place(self._wheels[joint]).translation[2]
        return height if "footprint" in (self.root or "") and height > 0 else None

    def _place(self, link: str) -> Transform:
        return self._tree.lookup(self.root or "", link) or Transform()


def _attribute(joint: ElementTree.Element, tag: str, name: str, default: str) -> str:
    element = joint.find(tag)
    return default if element is None else element.get(name, default)


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _numbers(joint: ElementTree.Element, tag: str, name: str) -> Vector:
    x, y, z = map(
        float, _attribute(joint, tag, name, "1 0 0" if tag == "axis" else "0 0 0").split()
    )
    return x, y, z


def _origin(joint: ElementTree.Element) -> Transform:
    rotation = Transform().rotation
    for axis, angle in enumerate(_numbers(joint, "origin", "rpy")):
        about = [math.sin(angle / 2) * (axis == index) for index in range(3)]
        rotation = multiply((*about, math.cos(angle / 2)), rotation)
    return Transform(_numbers(joint, "origin", "xyz"), rotation)
