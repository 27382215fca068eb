"""Parameter files out: a new one, or the user's own text with some values changed."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from diff_odom.core.settings import loading
from diff_odom.files.output import whole_file
from diff_odom.parameter_files import ros_yaml
from diff_odom.parameter_files.reading import ParameterFile, Section

_NODES = ("odometry_node", "wheel_speeds_node")

Edit = tuple[int, int, str]  # from, to, and the new text


def write_parameters(
    path: Path, changes: Mapping[str, Any], comment: str, source: ParameterFile | None = None
) -> None:
    lines = [f"# {line}\n" for line in textwrap.wrap(comment, 98)]
    with whole_file(path) as file:
        file.write("".join([*lines, with_changes(source, changes)]).encode())


def with_changes(source: ParameterFile | None, changes: Mapping[str, Any]) -> str:
    """A text that gives our nodes the changes, and every node all else that it had."""
    if source is None:
        return _section("/**", changes)
    if not source.sections:  # ROS cannot read it
        return _section("/**", _ours(source) | dict(changes))
    shared_with_others = len(source.robots) > 1
    prefix = source.namespace if shared_with_others else ""
    nodes = [f"{source.namespace}/{node}" for node in _NODES]
    editable = [
        section
        for section in source.sections
        if section in source.controllers(source.namespace)
        or (any(map(section.applies_to, nodes)) and section.name.startswith(f"{prefix}/"))
    ]
    edits, missing = _replacements(editable, changes, nodes)
    if not source.given_to(_NODES[0]).keys() & {"wheel_radius"}:  # a controller's section has it
        has_drive = source.controllers(source.namespace)
        missing = (_ours(source) if has_drive else {}) | dict(changes)
    homes = [section for section in editable if all(map(section.applies_to, nodes))]
    if shared_with_others:  # a later /** would beat the robot's own section
        last = [s for s in source.sections if any(map(s.applies_to, nodes))][-1:]
        beaten = any(key in changes for s in last if s not in editable for key, _ in s.nodes)
        if beaten:
            homes, missing, prefix = [], dict(changes), f"{prefix}/**"
    missing = {name: value for name, value in missing.items() if value is not None}
    if missing and homes:
        edits.append(_insertion(source.text, homes[-1].mapping, missing))
    elif missing:
        edits.append(_new_section(source, f"{prefix}/**", missing))
    text = source.text
    for start, end, new in sorted(set(edits), reverse=True):
        text = text[:start] + new + text[end:]
    return text


def _ours(source: ParameterFile) -> dict[str, Any]:
    return loading.checked(loading.translate(source.values())[0])


def _replacements(
    sections: list[Section], changes: Mapping[str, Any], nodes: list[str]
) -> tuple[list[Edit], dict[str, Any]]:
    """The edits of the values that are there, and the changes that do not yet reach all nodes."""
    edits, reached = [], set()
    for section in sections:
        for key, node in section.nodes:
            if (name := loading.names_of(key)[0]) in changes:
                value = [] if changes[name] is None else changes[name]
                edits.append(
                    (node.start_mark.index, ros_yaml.end_of(node), ros_yaml.text_of(value))
                )
                reached |= {(name, each) for each in nodes if section.applies_to(each)}
    return edits, {
        name: value
        for name, value in changes.items()
        if not all((name, node) in reached for node in nodes)
    }


def _insertion(text: str, mapping: Any, values: Mapping[str, Any]) -> Edit:
    pairs = [f"{name}: {ros_yaml.text_of(value)}" for name, value in values.items()]
    if mapping.flow_style:
        at = text.index("{", mapping.start_mark.index) + 1
        return at, at, ", ".join(pairs) + (", " if mapping.value else "")
    at = (text + "\n").index("\n", ros_yaml.end_of(mapping) - 1)
    indent = " " * mapping.value[0][0].start_mark.column
    return at, at, "".join(f"\n{indent}{pair}" for pair in pairs)


def _new_section(source: ParameterFile, name: str, values: Mapping[str, Any]) -> Edit:
    if source.root.flow_style:
        return _insertion(source.text, source.root, {name: {"ros__parameters": dict(values)}})
    at = (source.text + "\n").index("\n", ros_yaml.end_of(source.root) - 1)
    indent = " " * source.root.value[0][0].start_mark.column
    return at, at, "\n\n" + textwrap.indent(_section(name, values), indent).rstrip()


def _section(name: str, values: Mapping[str, Any]) -> str:
    lines = [f"    {key}: {ros_yaml.text_of(v)}\n" for key, v in values.items() if v is not None]
    return "".join([f"{name}:\n  ros__parameters:\n", *lines])
