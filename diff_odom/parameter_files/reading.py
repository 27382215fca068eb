"""Parameter files, ours and diff_drive_controller's: what each node gets from one."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import declared_by
from diff_odom.core.settings.parameters import NODE_SETTINGS
from diff_odom.files.text import Text, read_text
from diff_odom.parameter_files import ros_yaml
from diff_odom.parameter_files.sections import (
    DRIVE_KEYS,
    Section,
    absolute,
    by_name,
    merged,
    sections_in,
)
from diff_odom.parameter_files.text_edits import Edit, applied, section_text

MAX_ROBOTS = 100
_ROS1_NAMES = {"left_wheel": "left_wheel_names", "right_wheel": "right_wheel_names"}


class ParameterFile:
    """`namespace` chooses among several robots."""

    def __init__(
        self, path: Path, namespace: str | None = None, content: Text | None = None
    ) -> None:
        self.path = path
        self.content = content or read_text(path, ros_yaml.MAX_SIZE)
        self.text = self.content.readable
        self.root, refused = ros_yaml.compose(self.text, str(path))
        if self.root is None:
            raise DiffOdomError(f"{path} is empty")
        if not isinstance(self.root, yaml.MappingNode):
            raise DiffOdomError(f"{path} holds no 'name: value' pairs")
        found = list(sections_in(self.root))
        self.sections = list(itertools.chain(*by_name(found).values()))  # as ROS applies them
        self.warnings = self._warnings(refused, found)
        self.robots = self._robots()
        self.namespace = self._only_robot() if namespace is None else absolute(namespace)

    @classmethod
    def of_values(cls, values: Mapping[str, Any]) -> "ParameterFile":
        return cls(Path("the new file"), "", Text(section_text("/**", values)))

    def edited(self, edits: Iterable[Edit]) -> "ParameterFile":
        content = self.content._replace(characters=applied(self.content.characters, edits))
        return ParameterFile(self.path, self.namespace, content)

    def values(self) -> dict[str, Any]:
        """The robot's keys. Where our nodes get different values, that of the node that uses it."""
        if not self.sections:
            return _without_sections(self.root)
        if not (values := self._values(self.namespace)):
            where = f" in {self.namespace}" if self.namespace else ""
            names = ", ".join(section.name for section in self.sections)
            raise DiffOdomError(
                f"{self.path} has no section for a drive{where}, only {names}; "
                "put the parameters under '/**' and then 'ros__parameters'"
            )
        return values

    def given_to(self, node: str, namespace: str | None = None) -> dict[str, Any]:
        """What ROS hands to one of our nodes."""
        if namespace is None:
            namespace = self.namespace
        return merged(self._sections_of(f"{namespace}/{node}"))

    @property
    def is_shared(self) -> bool:
        """Whether other nodes read it too, and so also what stands under a wildcard."""
        return any(section.shows_another_reader for section in self.sections)

    def has_own_section(self, namespace: str) -> bool:
        """For the odometry node. Without one, a controller's stands in."""
        sections = self._sections_of(f"{namespace}/odometry_node")
        return any(section.node == "odometry_node" for section in sections)

    def controllers(self, namespace: str) -> list[Section]:
        controllers = []
        for section in self.sections:
            is_here = section.name == namespace or section.applies_to(f"{namespace}/{section.node}")
            if is_here and section.is_controller:
                controllers.append(section)
        return controllers

    def _sections_of(self, node: str) -> list[Section]:
        return [section for section in self.sections if section.applies_to(node)]

    def _warnings(self, refused: list[str], sections: list[Section]) -> list[str]:
        if self.text != self.content.characters:
            refused.append("a character that is not in UTF-8, though our launch files take it")
        for section in sections:
            refused += section.refused()
        return [f"ROS would refuse {self.path} for {problem}." for problem in refused]

    def _values(self, namespace: str) -> dict[str, Any]:
        given_to_any: dict[str, Any] = {}
        used: dict[str, Any] = {}
        for node, cls in reversed(NODE_SETTINGS.items()):
            given = self.given_to(node, namespace)
            given_to_any |= given
            used |= declared_by(cls, given)
        if self.has_own_section(namespace):
            return given_to_any | used
        return given_to_any | used | self.values_of_the_controller(namespace)

    def values_of_the_controller(self, namespace: str) -> dict[str, Any]:
        """With those that it shares with every node. Empty if there is none."""
        controllers = self.controllers(namespace)
        if not controllers:
            return {}
        groups = by_name(controllers)
        if len({repr(merged(group)) for group in groups.values()}) > 1:
            raise self._several(list(groups))
        node = f"{namespace}/{controllers[0].node}"
        return merged(s for s in self.sections if s in controllers or s.applies_to(node))

    def _robots(self) -> list[str]:
        """The namespaces that have sections for a drive."""
        drives = [s for s in self.sections if s.is_a_drive and not s.name.startswith("/*")]
        robots = list(dict.fromkeys(section.namespace for section in drives))
        if len(robots) > MAX_ROBOTS or len(by_name(drives)) > MAX_ROBOTS * len(NODE_SETTINGS):
            raise DiffOdomError(f"{self.path} describes more robots than the limit of {MAX_ROBOTS}")
        return robots

    def _only_robot(self) -> str:
        if not self.robots:
            return ""
        if len({repr(sorted(self._values(robot).items())) for robot in self.robots}) > 1:
            raise self._several([robot or "/" for robot in self.robots])
        return self.robots[0]

    def _several(self, names: list[str]) -> DiffOdomError:
        return DiffOdomError(
            f"{self.path} describes several robots ({', '.join(names)}); "
            f"choose one, such as with --namespace {names[0]}"
        )


def read_parameters(path: Path, namespace: str | None = None) -> dict[str, Any]:
    return ParameterFile(path, namespace).values()


def _without_sections(root: Any) -> dict[str, Any]:
    """Bare pairs, or a ROS 1 file with a block for each controller."""
    values = {}
    for leaf in ros_yaml.leaves(_drive_block(root)):
        values[_ROS1_NAMES.get(leaf.name, leaf.name)] = ros_yaml.value_of(leaf.node)
    if (both := values.pop("wheel_radius_multiplier", None)) is not None:
        values.setdefault("left_wheel_radius_multiplier", both)
        values.setdefault("right_wheel_radius_multiplier", both)
    return values


def _drive_block(root: Any) -> Any:
    """The one that says most of a drive: a hardware's block may name the wheels too."""

    def score(block: Any) -> tuple[bool, int]:
        keys = DRIVE_KEYS & dict(ros_yaml.entries(block)).keys()
        return "wheel_separation" in keys, len(keys)

    return max(_blocks(root), key=score)


def _blocks(mapping: Any) -> Iterator[Any]:
    yield mapping
    for _, node in ros_yaml.entries(mapping):
        if isinstance(node, yaml.MappingNode):
            yield from _blocks(node)
