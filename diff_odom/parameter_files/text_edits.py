"""Edits of YAML text that leave every other character as it is.

A YAML library would rewrite the whole file, and refuse the repeated keys that ROS merges.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from diff_odom.parameter_files import ros_yaml


class Edit(NamedTuple):
    start: int
    end: int
    text: str


def applied(text: str, edits: Iterable[Edit]) -> str:
    for start, end, new in sorted(set(edits), reverse=True):
        text = text[:start] + with_line_ends_of(text, new) + text[end:]
    return text


def with_line_ends_of(text: str, new: str) -> str:
    return new.replace("\n", "\r\n") if "\r\n" in text else new


def replacement(text: str, key: Any, node: Any, value: Any) -> Edit:
    """Of the value of this key. A value that began on a later line moves up to the key's."""
    new, end = ros_yaml.text_of(value), _end(text, node)
    is_on_the_keys_line = node.start_mark.line == key.end_mark.line
    if is_on_the_keys_line and key.end_mark.index < node.start_mark.index < end:
        return Edit(node.start_mark.index, end, new)
    return Edit(key.end_mark.index, max(end, key.end_mark.index), f": {new}")


def insertion(text: str, mapping: Any, values: Mapping[str, Any]) -> Edit:
    """Of more pairs, at the mapping's end."""
    pairs = [f"{name}: {ros_yaml.text_of(value)}" for name, value in values.items()]
    if not mapping.flow_style:
        return _appended(text, mapping, pairs)
    if not mapping.value:
        at = mapping.end_mark.index - 1
        return Edit(at, at, ", ".join(pairs))
    at = _end(text, mapping.value[-1][1])
    return Edit(at, at, "".join(f", {pair}" for pair in pairs))


def new_section(text: str, root: Any, name: str, values: Mapping[str, Any]) -> Edit:
    if root.flow_style:
        return insertion(text, root, {name: {"ros__parameters": dict(values)}})
    return _appended(text, root, ["", *section_text(name, values).splitlines()])


def section_text(name: str, values: Mapping[str, Any]) -> str:
    lines = [f"    {key}: {ros_yaml.text_of(v)}\n" for key, v in values.items() if v is not None]
    return "".join([f"{name}:\n  ros__parameters:{'' if lines else ' {}'}\n", *lines])


def _appended(text: str, mapping: Any, lines: list[str]) -> Edit:
    """Lines after the mapping's last, at the depth of its keys."""
    at = _end(text, mapping)
    at += len(re.split(r"[\r\n]", text[at:], maxsplit=1)[0])  # past a comment
    indent = " " * mapping.value[0][0].start_mark.column
    return Edit(at, at, "".join(f"\n{indent}{line}".rstrip(" ") for line in lines))


def _end(text: str, node: Any) -> int:
    return len(text[: ros_yaml.end_of(node)].rstrip())
