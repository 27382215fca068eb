"""A parameter file's text with some values changed. Each result is parsed, and held to its aim.

In a file that other nodes read too, our values stand under our nodes' names, and under no wildcard.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings import loading
from diff_odom.core.settings.controller import CONTROLLER_LENGTHS, on_top_of
from diff_odom.parameter_files import ros_yaml, text_edits
from diff_odom.parameter_files.reading import ParameterFile
from diff_odom.parameter_files.sections import OUR_NODES, Section, by_name, merged

_USUAL_NODES = ("odometry_node", "wheel_speeds_node")


def with_changes(
    source: ParameterFile | None, changes: Mapping[str, Any], nodes: Sequence[str] = _USUAL_NODES
) -> ParameterFile:
    """A file that gives these nodes of ours the changes, and every node all else that it had."""
    if source is None:
        return ParameterFile.of_values(changes)
    if not source.sections:  # ROS cannot read it
        return ParameterFile.of_values(our_values(source) | dict(changes))
    if changes.get("serial_port"):
        nodes = [*nodes, "serial_board_node"]
    wanted = {
        node: loading.declared_by(OUR_NODES[node], {**_borrowed(source, node, changes), **changes})
        for node in nodes
    }

    def edit() -> ParameterFile:
        file = _replaced_in_place(source, _own_sections(source), changes)
        if not source.is_shared:
            return _completed(file, "**", changes, wanted)
        for node, values in wanted.items():
            file = _completed(file, node, values, {node: values})
        return file

    names = {*changes, *(name for values in wanted.values() for name in values)}
    return _checked(source, edit, _own_sections(source), names, changes)


def with_controller_changes(source: ParameterFile, values: Mapping[str, Any]) -> ParameterFile:
    """The controller's section gets those of the values that are its lengths and multipliers."""
    lengths = {name: values[name] for name in CONTROLLER_LENGTHS if values.get(name)}
    sections = source.controllers(source.namespace)

    def edit() -> ParameterFile:
        file = _replaced_in_place(source, sections, lengths)
        for name, group in by_name(sections).items():
            node, own = group[0].node, by_name(file.sections)[name]
            if new := {
                k: v for k, v in _missing(file, node, lengths).items() if k not in merged(own)
            }:
                file = file.edited([text_edits.insertion(file.text, own[-1].mapping, new)])
            if beaten := _missing(file, node, lengths):  # by a later wildcard
                last = f"{_prefix(file)}/**/{node}"
                file = file.edited([text_edits.new_section(file.text, file.root, last, beaten)])
        return file

    return _checked(source, edit, sections, set(lengths), lengths) if lengths else source


def our_values(source: ParameterFile) -> dict[str, Any]:
    return loading.checked(loading.translate(source.values())[0])


def _borrowed(source: ParameterFile, node: str, changes: Mapping[str, Any]) -> dict[str, Any]:
    """For a node that the file gives no geometry: what it gives a controller, or our others."""
    given = source.given_to(node)
    has_geometry = "wheel_radius" in given or any(s.node == node for s in source.sections)
    if has_geometry or not source.is_shared:
        return {}
    try:
        values = our_values(source)
    except DiffOdomError:  # it has no section for a drive
        return {}
    if changes.get("odom_input") and not values.get("odom_input"):
        return values | on_top_of(values)
    return values


def _checked(
    source: ParameterFile,
    edit: Callable[[], ParameterFile],
    editable: list[Section],
    names: set[str],
    values: Mapping[str, Any],
) -> ParameterFile:
    """The edited file, if only the parameters of these names in these sections have changed."""
    try:
        edited = edit()
        if not (mistake := next(_side_effects(source, edited, editable, names), None)):
            return edited
    except DiffOdomError as error:
        mistake = str(error)
    lines = text_edits.section_text("/**", values).splitlines()[2:]
    raise DiffOdomError(
        f"{source.path} cannot be edited safely: {mistake}. Nothing was written; put these values "
        f"in by hand: {'; '.join(line.strip() for line in lines)}"
    )


def _replaced_in_place(
    file: ParameterFile, sections: Iterable[Section], changes: Mapping[str, Any]
) -> ParameterFile:
    edits = []
    for section in sections:
        for leaf in section.leaves:
            name = loading.own_name(leaf.name)
            if name in changes:
                value = _signed_as(ros_yaml.value_of(leaf.node), name, changes[name])
                value = [] if value is None else value  # ROS has no null
                edits.append(text_edits.replacement(file.text, leaf.key, leaf.node, value))
    return file.edited(edits)


def _completed(
    file: ParameterFile,
    reader: str,
    values: Mapping[str, Any],
    wanted: Mapping[str, Mapping[str, Any]],
) -> ParameterFile:
    """With the values put into a section for `reader`, so that each node gets what is `wanted`."""
    missing: dict[str, Any] = {}
    for node in wanted:
        missing |= _missing(file, node, values)
    if not missing:
        return file
    for attempt in _insertions(file, reader, list(wanted), missing):
        if not any(_missing(attempt, node, values) for node in wanted):
            return attempt
    raise DiffOdomError(f"{', '.join(missing)} would not reach our nodes")


def _insertions(
    file: ParameterFile, reader: str, nodes: list[str], values: Mapping[str, Any]
) -> Iterator[ParameterFile]:
    """The least intrusive first."""
    for section in _own_sections(file)[::-1]:
        if all(section.applies_to(f"{file.namespace}/{node}") for node in nodes):
            yield file.edited([text_edits.insertion(file.text, section.mapping, values)])
            break
    # ROS applies the sections in the order of their names' first appearance. A new name wins.
    for wildcards in ("/**", "/**/**"):
        name = _prefix(file) + wildcards + ("" if reader == "**" else f"/{reader}")
        yield file.edited([text_edits.new_section(file.text, file.root, name, values)])


def _missing(file: ParameterFile, node: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """What the node does not get yet, under every name that the file gives each parameter."""
    given, missing = file.given_to(node), {}
    for name, value in values.items():
        for key in [key for key in loading.names_of(name) if key in given] or [name]:
            signed = _signed_as(given.get(key), name, value)
            if _plain(given.get(key)) != _plain(signed) and value is not None:
                missing[key] = signed
    return missing


def _signed_as(old: Any, name: str, value: Any) -> Any:
    """A multiplier that reverses a wheel keeps doing so."""
    return -abs(value) if name in loading.SIGNED and loading.is_negative(old) else value


def _prefix(file: ParameterFile) -> str:
    """How a section's name must start, so as not to reach another robot."""
    return file.namespace if set(file.robots) - {file.namespace} else ""


def _own_sections(file: ParameterFile) -> list[Section]:
    """Those that reach our nodes, and no other node or robot."""
    nodes = [f"{file.namespace}/{node}" for node in OUR_NODES]
    is_shared, prefix = file.is_shared, f"{_prefix(file)}/"
    own = []
    for section in file.sections:
        reaches_us = section.name.startswith(prefix) and any(map(section.applies_to, nodes))
        if reaches_us and (section.node in OUR_NODES or not is_shared):
            own.append(section)
    return own


def _side_effects(
    old: ParameterFile, new: ParameterFile, editable: list[Section], names: set[str]
) -> Iterator[str]:
    new_sections = by_name(new.sections)
    for section, group in by_name(old.sections).items():
        after = merged(new_sections.get(section, []))
        for key, value in merged(group).items():
            is_meant = section in by_name(editable) and loading.own_name(key) in names
            if _plain(after.get(key)) != _plain(value) and not is_meant:
                yield f"{key} under {section} would change too"
    for robot in sorted(set(old.robots) - {old.namespace, ""}):
        for node in OUR_NODES:
            if repr(old.given_to(node, robot)) != repr(new.given_to(node, robot)):
                yield f"the robot {robot} would change too"


def _plain(value: Any) -> str:
    """A form in which NaN equals itself, a tuple its list, and an empty list no value."""
    if isinstance(value, list | tuple):
        value = list(value) or None
    return repr(value)
