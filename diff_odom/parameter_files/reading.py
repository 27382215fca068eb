"""Parameter files, ours and diff_drive_controller's: what each node gets from one."""

import functools
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.declaration import declarations
from diff_odom.core.settings.loading import ALIASES, DECLARED, names_of
from diff_odom.core.settings.parameters import NODE_SETTINGS
from diff_odom.files.text import Text, read_text
from diff_odom.parameter_files import ros_yaml
from diff_odom.parameter_files.text_edits import Edit, applied, section_text

MAX_ROBOTS = 100
_DRIVE_KEYS = {"wheel_radius", *names_of("wheel_separation"), "left_wheel_names", "left_wheel"}
_ROS1_NAMES = {"left_wheel": "left_wheel_names", "right_wheel": "right_wheel_names"}


class Section(NamedTuple):
    name: str  # such as /r1/** or /odometry_node
    mapping: Any  # the YAML node under ros__parameters
    leaves: list[ros_yaml.Leaf]

    def applies_to(self, node: str) -> bool:
        return bool(_pattern(self.name).fullmatch(node)) if "*" in self.name else self.name == node

    @property
    def is_controller(self) -> bool:
        """Whether it describes a drive for a node that is not ours."""
        node = self.name.rpartition("/")[2]
        ours = "*" in node or node in NODE_SETTINGS
        return not ours and any(leaf.name in _DRIVE_KEYS for leaf in self.leaves)

    @property
    def is_a_drive(self) -> bool:
        """Whether it gives a controller or one of our nodes any of our parameters."""
        ours = any(leaf.name in DECLARED or leaf.name in ALIASES for leaf in self.leaves)
        return self.is_controller or (ours and self.name.endswith(("*", *NODE_SETTINGS)))


class ParameterFile:
    """`namespace` chooses among several robots."""

    def __init__(
        self, path: Path, namespace: str | None = None, content: Text | None = None
    ) -> None:
        self.path = path
        self.content = content or read_text(path, ros_yaml.MAX_SIZE)
        self.text = self.content.readable
        self.root, refused = ros_yaml.compose(self.text, str(path))
        if self.text != self.content.characters:
            refused.append("a character that is not in UTF-8, though our launch files take it")
        if not isinstance(self.root, yaml.MappingNode):
            problem = "is empty" if self.root is None else "holds no 'name: value' pairs"
            raise DiffOdomError(f"{path} {problem}")
        # ROS merges the sections of one name, and applies them in the order of first appearance.
        found = list(_sections(self.root, ""))
        order = {name: index for index, name in enumerate(dict.fromkeys(s.name for s in found))}
        self.sections = sorted(found, key=lambda section: order[section.name])
        refused += [problem for section in found for problem in _refused(section)]
        self.warnings = [f"ROS would refuse {path} for {problem}." for problem in refused]
        self.robots = self._robots()
        self.namespace = self._only_robot() if namespace is None else _absolute(namespace)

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
            raise DiffOdomError(
                f"{self.path} has no section for a drive"
                f"{' in ' + self.namespace if self.namespace else ''}, only "
                f"{', '.join(section.name for section in self.sections)}; "
                "put the parameters under '/**' and then 'ros__parameters'"
            )
        return values

    def given_to(self, node: str, namespace: str | None = None) -> dict[str, Any]:
        """What ROS hands to one of our nodes."""
        name = f"{self.namespace if namespace is None else namespace}/{node}"
        return merged([section for section in self.sections if section.applies_to(name)])

    def controllers(self, namespace: str) -> list[Section]:
        """The sections that stand in for ours, if the odometry node has none of its own."""
        node = f"{namespace}/odometry_node"
        if any(s.name.endswith("/odometry_node") and s.applies_to(node) for s in self.sections):
            return []
        return [
            section
            for section in self.sections
            if section.is_controller
            and (
                section.name == namespace
                or section.applies_to(f"{namespace}/{section.name.rpartition('/')[2]}")
            )
        ]

    def _values(self, namespace: str) -> dict[str, Any]:
        values: dict[str, Any] = {}
        used: dict[str, Any] = {}
        for node, cls in reversed(NODE_SETTINGS.items()):
            given = self.given_to(node, namespace)
            values |= given
            own = {name for declared in declarations(cls) for name in names_of(declared.name)}
            used |= {name: value for name, value in given.items() if name in own}
        controllers = self.controllers(namespace)
        names = list(dict.fromkeys(section.name for section in controllers))
        if len({repr(merged([s for s in controllers if s.name == n])) for n in names}) > 1:
            raise self._several(names)
        node = f"{namespace}/odometry_node"
        shared = [s for s in self.sections if s in controllers or s.applies_to(node)]
        return values | used | (merged(shared) if controllers else {})

    def _robots(self) -> list[str]:
        """The namespaces that have sections for a drive."""
        drives = [s.name for s in self.sections if s.is_a_drive and not s.name.startswith("/*")]
        if len(set(drives)) > MAX_ROBOTS * len(NODE_SETTINGS):
            raise self._too_many()
        robots = list(dict.fromkeys(re.sub(r"/\*.*", "", n.rpartition("/")[0]) for n in drives))
        if len(robots) > MAX_ROBOTS:
            raise self._too_many()
        return robots

    def _too_many(self) -> DiffOdomError:
        return DiffOdomError(f"{self.path} describes more robots than the limit of {MAX_ROBOTS}")

    def _only_robot(self) -> str:
        if len({repr(sorted(self._values(robot).items())) for robot in self.robots}) > 1:
            raise self._several([robot or "/" for robot in self.robots])
        return self.robots[0] if self.robots else ""

    def _several(self, names: list[str]) -> DiffOdomError:
        return DiffOdomError(
            f"{self.path} describes several robots ({', '.join(names)}); "
            f"choose one, such as with --namespace {names[0]}"
        )


def read_parameters(path: Path, namespace: str | None = None) -> dict[str, Any]:
    return ParameterFile(path, namespace).values()


@functools.lru_cache(maxsize=4096)
def _pattern(name: str) -> re.Pattern[str]:
    name = re.sub(r"(/\*\*)+", "/**", name)
    return re.compile(re.escape(name).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+"))


def _absolute(name: str) -> str:
    return "".join(f"/{part}" for part in name.split("/") if part)


def _sections(mapping: Any, name: str) -> Iterator[Section]:
    for key, node in ros_yaml.entries(mapping):
        if not isinstance(node, yaml.MappingNode):
            continue
        if key == "ros__parameters":
            yield Section(name, node, list(ros_yaml.leaves(node)))
        else:
            yield from _sections(node, name + _absolute(key))


def merged(sections: list[Section]) -> dict[str, Any]:
    return {
        leaf.name: ros_yaml.value_of(leaf.node) for section in sections for leaf in section.leaves
    }


def _refused(section: Section) -> Iterator[str]:
    for key, value in merged([section]).items():
        if value is None:
            yield f"{key}, which has no value"
        elif isinstance(value, list) and len(set(map(type, value))) > 1:
            yield f"{key}, whose list mixes types; beside 1.5, write 0.0 and not 0"


def _without_sections(root: Any) -> dict[str, Any]:
    """Bare pairs, or a ROS 1 file with a block for each controller."""
    blocks = [node for _, node in ros_yaml.entries(root) if isinstance(node, yaml.MappingNode)]
    drive = next((b for b in blocks if dict(ros_yaml.entries(b)).keys() & _DRIVE_KEYS), root)
    values = {
        _ROS1_NAMES.get(k, k): ros_yaml.value_of(node) for k, _, node in ros_yaml.leaves(drive)
    }
    if (both := values.pop("wheel_radius_multiplier", None)) is not None:
        values.setdefault("left_wheel_radius_multiplier", both)
        values.setdefault("right_wheel_radius_multiplier", both)
    return values
