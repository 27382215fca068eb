"""The sections of a parameter file, and the nodes to which ROS gives each."""

import functools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import yaml

from diff_odom.core.settings.loading import ALIASES, CONTROLLER_KEYS, DECLARED, names_of
from diff_odom.core.settings.parameters import NODE_SETTINGS, SerialBoard
from diff_odom.parameter_files import ros_yaml

DRIVE_KEYS = {"wheel_radius", *names_of("wheel_separation"), "left_wheel_names", "left_wheel"}
OUR_KEYS = {*DECLARED, *ALIASES}
OUR_NODES: dict[str, type] = {**NODE_SETTINGS, "serial_board_node": SerialBoard}


class Section(NamedTuple):
    name: str  # such as /r1/** or /odometry_node
    mapping: Any  # the YAML node under ros__parameters
    leaves: list[ros_yaml.Leaf]

    @property
    def node(self) -> str:
        """The last part of its name."""
        return self.name.rpartition("/")[2]

    @property
    def namespace(self) -> str:
        """The rest, up to any wildcard."""
        return self.name.rpartition("/")[0].partition("/*")[0]

    @property
    def keys(self) -> set[str]:
        return {leaf.name for leaf in self.leaves}

    @property
    def is_controller(self) -> bool:
        """Whether it describes a drive for a node that is not ours."""
        if "*" in self.node or self.node in OUR_NODES:
            return False
        return bool(self.keys & DRIVE_KEYS)

    @property
    def is_a_drive(self) -> bool:
        """Whether it gives a controller or one of our nodes any of our parameters."""
        if self.is_controller:
            return True
        is_for_us = self.name.endswith(("*", *NODE_SETTINGS))
        return is_for_us and bool(self.keys & OUR_KEYS)

    @property
    def shows_another_reader(self) -> bool:
        """By its name, or by a key that only a controller has."""
        if "*" not in self.node:
            return self.node not in OUR_NODES
        return any(key.endswith(CONTROLLER_KEYS) for key in self.keys)

    def applies_to(self, node: str) -> bool:
        if "*" in self.name:
            return bool(_pattern(self.name).fullmatch(node))
        return self.name == node

    def refused(self) -> Iterator[str]:
        """What in it ROS would refuse."""
        for key, value in merged([self]).items():
            if value is None:
                yield f"{key}, which has no value"
            elif isinstance(value, list) and len(set(map(type, value))) > 1:
                yield f"{key}, whose list mixes types; beside 1.5, write 0.0 and not 0"


def sections_in(mapping: Any, name: str = "") -> Iterator[Section]:
    """In the order of the text."""
    for key, node in ros_yaml.entries(mapping):
        if not isinstance(node, yaml.MappingNode):
            continue
        if key == "ros__parameters":
            yield Section(name, node, list(ros_yaml.leaves(node)))
        else:
            yield from sections_in(node, name + absolute(key))


def by_name(sections: Iterable[Section]) -> dict[str, list[Section]]:
    """ROS merges the sections of one name, and applies them in the order of first appearance."""
    groups: dict[str, list[Section]] = {}
    for section in sections:
        groups.setdefault(section.name, []).append(section)
    return groups


def merged(sections: Iterable[Section]) -> dict[str, Any]:
    """Of two values for a key, the later wins."""
    values = {}
    for section in sections:
        for leaf in section.leaves:
            values[leaf.name] = ros_yaml.value_of(leaf.node)
    return values


def absolute(name: str) -> str:
    return "".join(f"/{part}" for part in name.split("/") if part)


@functools.lru_cache(maxsize=4096)
def _pattern(name: str) -> re.Pattern[str]:
    name = re.sub(r"(/\*\*)+", "/**", name)
    return re.compile(re.escape(name).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+"))
