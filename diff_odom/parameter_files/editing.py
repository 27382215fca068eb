"""A parameter file's text with some values changed. Each result is parsed, and held to its aim."""

from collections.abc import Iterator, Mapping
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings import loading
from diff_odom.parameter_files import text_edits
from diff_odom.parameter_files.reading import ParameterFile
from diff_odom.parameter_files.sections import Section, by_name, merged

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
            mistake = next(_mistakes(source, edited, wanted), None)
            if mistake is None:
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
    file = _replaced_in_place(source, changes)
    missing = {}
    for name, value in wanted.items():
        if value is not None and not _reaches_our_nodes(file, name, value):
            missing[name] = value
    if not missing:
        yield file
        return
    if section := _last_shared_section(file):
        yield file.edited([text_edits.insertion(file.text, section.mapping, missing)])
    # ROS applies the sections in the order of their names' first appearance. A new name wins.
    for name in (f"{_prefix(file)}/**", f"{_prefix(file)}/**/**"):
        yield file.edited([text_edits.new_section(file.text, file.root, name, missing)])


def _replaced_in_place(file: ParameterFile, changes: Mapping[str, Any]) -> ParameterFile:
    edits = []
    for section in _own_sections(file):
        for leaf in section.leaves:
            name = loading.own_name(leaf.name)
            if name in changes:
                value = [] if changes[name] is None else changes[name]  # ROS has no null
                edits.append(text_edits.replacement(file.text, leaf.key, leaf.node, value))
    return file.edited(edits)


def _last_shared_section(file: ParameterFile) -> Section | None:
    """Of this robot's own, the last that both our nodes get."""
    for section in _own_sections(file)[::-1]:
        if all(map(section.applies_to, _our_nodes(file))):
            return section
    return None


def _our_nodes(file: ParameterFile) -> list[str]:
    return [f"{file.namespace}/{node}" for node in _NODES]


def _prefix(file: ParameterFile) -> str:
    """How a section's name must start, so as not to reach another robot."""
    return file.namespace if set(file.robots) - {file.namespace} else ""


def _own_sections(file: ParameterFile) -> list[Section]:
    """Those that reach our nodes or their controller, and no other robot."""
    controllers = file.controllers(file.namespace)
    nodes = _our_nodes(file)
    prefix = f"{_prefix(file)}/"
    own = []
    for section in file.sections:
        is_ours = section.name.startswith(prefix) and any(map(section.applies_to, nodes))
        if is_ours or section in controllers:
            own.append(section)
    return own


def _reaches_our_nodes(file: ParameterFile, name: str, value: Any) -> bool:
    """Under every name that the file gives it."""
    for node in _NODES:
        given = file.given_to(node)
        found = {_plain(given[key]) for key in loading.names_of(name) if key in given}
        if (found or {_plain(None)}) != {_plain(value)}:
            return False
    return True


def _mistakes(old: ParameterFile, new: ParameterFile, wanted: Mapping[str, Any]) -> Iterator[str]:
    """How the new file differs from what was meant."""
    for name, value in wanted.items():
        if not _reaches_our_nodes(new, name, value):
            yield f"{name} would not reach both nodes"
    own = by_name(_own_sections(old))
    for section, key in _changed_keys(old, new):
        if section not in own or loading.own_name(key) not in wanted:
            yield f"{key} under {section} would change too"
    for robot in sorted(set(old.robots) - {old.namespace, ""}):
        for node in _NODES:
            if repr(old.given_to(node, robot)) != repr(new.given_to(node, robot)):
                yield f"the robot {robot} would change too"


def _changed_keys(old: ParameterFile, new: ParameterFile) -> Iterator[tuple[str, str]]:
    """Each with the name of its section."""
    new_sections = by_name(new.sections)
    for name, sections in by_name(old.sections).items():
        after = merged(new_sections.get(name, []))
        for key, value in merged(sections).items():
            if _plain(after.get(key)) != _plain(value):
                yield name, key


def _plain(value: Any) -> str:
    """A form in which NaN equals itself, a tuple its list, and an empty list no value."""
    if isinstance(value, list | tuple):
        value = list(value) or None
    return repr(value)
