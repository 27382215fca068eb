"""A parameter file's text with some values changed. Each result is parsed, and held to its aim."""

from collections.abc import Iterator, Mapping
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings import loading
from diff_odom.parameter_files import text_edits
from diff_odom.parameter_files.reading import ParameterFile, Section, merged

_NODES = ("odometry_node", "wheel_speeds_node")


def with_changes(source: ParameterFile | None, changes: Mapping[str, Any]) -> ParameterFile:
    """A file that gives our nodes the changes, and every node all else that it had."""
    if source is None:
        return ParameterFile.of_values(changes)
    if not source.sections:  # ROS cannot read it
        return ParameterFile.of_values(our_values(source) | dict(changes))
    wanted = _from_a_controller(source) | dict(changes)
    try:
        for edited in _attempts(source, changes, wanted):
            if not (mistake := _mistake(source, edited, wanted)):
                return edited
    except DiffOdomError as error:
        mistake = f"the result would be refused ({error})"
    values = text_edits.section_text("/**", changes).splitlines()[2:]
    raise DiffOdomError(
        f"{source.path} cannot be edited safely, because {mistake}. Nothing was written; put "
        f"these values in by hand: {'; '.join(line.strip() for line in values)}"
    )


def our_values(source: ParameterFile) -> dict[str, Any]:
    return loading.checked(loading.translate(source.values())[0])


def _from_a_controller(source: ParameterFile) -> dict[str, Any]:
    """The values that only diff_drive_controller's section has, where our nodes do not look."""
    if source.controllers(source.namespace) and "wheel_radius" not in source.given_to(_NODES[0]):
        return our_values(source)
    return {}


def _attempts(
    source: ParameterFile, changes: Mapping[str, Any], wanted: Mapping[str, Any]
) -> Iterator[ParameterFile]:
    """Values are replaced where they stand. For the others, the least intrusive place is first."""
    edits = []
    for section in _own_sections(source):
        for name, key, node in section.leaves:
            if (own := loading.names_of(name)[0]) in changes:
                value = [] if changes[own] is None else changes[own]
                edits.append(text_edits.replacement(source.text, key, node, value))
    file = source.edited(edits)
    missing = {
        name: value
        for name, value in wanted.items()
        if value is not None and not _reaches_our_nodes(file, name, value)
    }
    if not missing:
        yield file
        return
    homes = [s for s in _own_sections(file) if all(map(s.applies_to, _our_nodes(file)))]
    for section in homes[-1:]:
        yield file.edited([text_edits.insertion(file.text, section.mapping, missing)])
    # ROS applies the sections in the order of their names' first appearance. A new name wins.
    for name in (f"{_prefix(file)}/**", f"{_prefix(file)}/**/**"):
        yield file.edited([text_edits.new_section(file.text, file.root, name, missing)])


def _our_nodes(file: ParameterFile) -> list[str]:
    return [f"{file.namespace}/{node}" for node in _NODES]


def _prefix(file: ParameterFile) -> str:
    """How a section's name must start, so as not to reach another robot."""
    return file.namespace if set(file.robots) - {file.namespace} else ""


def _own_sections(file: ParameterFile) -> list[Section]:
    controllers, nodes = file.controllers(file.namespace), _our_nodes(file)
    prefix = f"{_prefix(file)}/"
    return [
        section
        for section in file.sections
        if section in controllers
        or (any(map(section.applies_to, nodes)) and section.name.startswith(prefix))
    ]


def _reaches_our_nodes(file: ParameterFile, name: str, value: Any) -> bool:
    for node in _NODES:
        given = file.given_to(node)
        found = [given[key] for key in loading.names_of(name) if key in given] or [None]
        if any(_plain(each) != _plain(value) for each in found):
            return False
    return True


def _mistake(old: ParameterFile, new: ParameterFile, wanted: Mapping[str, Any]) -> str | None:
    """How the new file differs from what was meant, if it does."""
    for name, value in wanted.items():
        if not _reaches_our_nodes(new, name, value):
            return f"{name} would not reach both nodes"
    own = {section.name for section in _own_sections(old)}
    for name in {section.name for section in old.sections}:
        before, after = (merged([s for s in f.sections if s.name == name]) for f in (old, new))
        for key, value in before.items():
            may_change = name in own and loading.names_of(key)[0] in wanted
            if not may_change and _plain(after.get(key)) != _plain(value):
                return f"{key} under {name} would change too"
    for robot in set(old.robots) - {old.namespace, ""}:
        if any(repr(old.given_to(n, robot)) != repr(new.given_to(n, robot)) for n in _NODES):
            return f"the robot {robot} would change too"
    return None


def _plain(value: Any) -> str:
    """A form in which NaN equals itself, a tuple its list, and an empty list no value."""
    return repr((list(value) or None) if isinstance(value, list | tuple) else value)
