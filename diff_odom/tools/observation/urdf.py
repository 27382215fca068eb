"""The wheels' geometry and the base frame, from a robot's URDF."""

import math
from collections.abc import Sequence
from contextlib import suppress
from xml.etree import ElementTree
from xml.parsers import expat

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.frames import FrameTree, Link, Transform, Vector, multiply, rotate

MAX_DESCRIPTION = 5_000_000  # characters
_JOINTS = 1000


class Description:
    def __init__(self, text: str) -> None:
        try:
            self._robot = _parse(text.strip())
            joints = self._robot.findall("joint")
            if len(joints) > _JOINTS:
                raise ValueError(f"it has more joints than the limit of {_JOINTS}")
            self._tree = FrameTree()
            for joint in joints:
                self._tree.add(Link(_link(joint, "parent"), _link(joint, "child"), _origin(joint)))
            self.root = self._tree.path(_link(joints[-1], "child"))[-1] if joints else None
            # Each joint that rolls, and its link.
            self._wheels = {
                j.get("name", ""): _link(j, "child") for j in joints if self._turns_about(j, 1)
            }
            endless = [j for j in joints if j.get("type") == "continuous"]
            self.faces_sideways = sum(self._turns_about(j, 0) for j in endless) > 1
        except (expat.ExpatError, ValueError) as error:
            raise DiffOdomError(
                f"the robot's description is no URDF ({error}); expand a xacro file first"
            ) from None

    def position(self, joint: str) -> Vector:
        """Of the middle of a wheel, in the root frame."""
        place = self._place(self._wheels[joint])
        shape = self._round_shape(joint)
        with suppress(ValueError):
            place = place if shape is None else place.then(_origin(shape))
        return place.translation

    def sides(self) -> dict[str, int]:
        """For each wheel's joint: 0 for the left, 1 for the right."""
        places = {joint: self._place(link).translation for joint, link in self._wheels.items()}
        return {joint: int(place[1] < 0) for joint, place in places.items()}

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
        shape = self._round_shape(joint)
        if shape is not None:
            return _number(_attribute(shape, "geometry/*[@radius]", "radius", ""))
        height = self._place(self._wheels[joint]).translation[2]
        return height if "footprint" in (self.root or "") and height > 0 else None

    def reach(self, axle: float) -> float:
        """The m to the farthest point of the shapes that are no meshes, from this x of the root."""
        farthest = 0.0
        for link in self._robot.findall("link"):
            for part in link.findall("collision") + link.findall("visual"):
                with suppress(ValueError):
                    place = self._place(link.get("name", "")).then(_origin(part))
                    for corner in _corners(part):
                        x, y, _ = place.then(Transform(corner)).translation
                        farthest = max(farthest, math.hypot(x - axle, y))
        return farthest

    def _turns_about(self, joint: ElementTree.Element, axis: int) -> bool:
        """Of the root frame: 0 for x."""
        place = self._place(_link(joint, "child"))
        share = rotate(place.rotation, _numbers(joint, "axis", "xyz", "1 0 0"))[axis]
        return joint.get("type") in ("continuous", "revolute") and abs(share) > 0.9

    def _round_shape(self, joint: str) -> ElementTree.Element | None:
        for link in self._robot.findall("link"):
            if link.get("name") != self._wheels[joint]:
                continue
            for part in link.findall("collision") + link.findall("visual"):
                if part.find("geometry/*[@radius]") is not None:
                    return part
        return None

    def _place(self, link: str) -> Transform:
        return self._tree.lookup(self.root or "", link) or Transform()


def _corners(part: ElementTree.Element) -> list[Vector]:
    """Of a box, or points on the rims of a round shape."""
    x, y, z = (size / 2 for size in _numbers(part, "geometry/box", "size"))
    outline = [(x, y), (x, -y), (-x, y), (-x, -y)]
    if radius := _number(_attribute(part, "geometry/*[@radius]", "radius", "")):
        z = float(_attribute(part, "geometry/cylinder", "length", "0")) / 2
        outline = [(radius * math.cos(i / 4), radius * math.sin(i / 4)) for i in range(25)]
    return [(*point, height) for point in outline for height in (z, -z)]


def _parse(text: str) -> ElementTree.Element:
    """Without XML's namespaces, because URDFs use prefixes that they do not declare."""
    parser = expat.ParserCreate()
    builder = ElementTree.TreeBuilder()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.Parse(text, True)
    return builder.close()


def _attribute(joint: ElementTree.Element, tag: str, name: str, default: str) -> str:
    element = joint.find(tag)
    return default if element is None else element.get(name, default)


def _number(text: str) -> float | None:
    try:
        return float(text) if 1e-6 <= float(text) <= 100 else None
    except ValueError:
        return None


def _link(joint: ElementTree.Element, tag: str) -> str:
    return _attribute(joint, tag, "link", "")


def _numbers(joint: ElementTree.Element, tag: str, name: str, default: str = "0 0 0") -> Vector:
    x, y, z = map(float, _attribute(joint, tag, name, default).split())
    return x, y, z


def _origin(joint: ElementTree.Element) -> Transform:
    rotation = Transform().rotation
    for axis, angle in enumerate(_numbers(joint, "origin", "rpy")):
        about = [0.0, 0.0, 0.0]
        about[axis] = math.sin(angle / 2)
        rotation = multiply((*about, math.cos(angle / 2)), rotation)
    return Transform(_numbers(joint, "origin", "xyz"), rotation)
