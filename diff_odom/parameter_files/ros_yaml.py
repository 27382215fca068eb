"""YAML as ROS reads it, with the place of each value in the text."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from diff_odom.core.errors import DiffOdomError

MAX_SIZE = 250_000  # characters
MAX_DEPTH = 32
MAX_VALUES = 50_000  # with every alias written out
_FLOAT = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|\.?inf|infinity|\.?nan)", re.I | re.A)
_OCTAL = re.compile(r"[-+]?0[0-7]{1,30}")
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30}|0[xX][0-9a-fA-F]{1,30})")
_TRUE = re.compile(r"[yY]|[yY]es|YES|[tT]rue|TRUE|[oO]n|ON")
_FALSE = re.compile(r"[nN]|[nN]o|NO|[fF]alse|FALSE|[oO]ff|OFF")


class Leaf(NamedTuple):
    name: str  # with dots for nesting
    key: Any  # the YAML nodes
    node: Any


def compose(text: str, source: str) -> tuple[Any, list[str]]:
    """The tree of YAML nodes, or None for no text; and what in it ROS would refuse."""
    try:
        refused = _check(text)
        return yaml.compose(text, yaml.SafeLoader), refused
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise DiffOdomError(f"{source}{line}: not valid YAML: {error.problem}") from None
    except DiffOdomError as error:
        raise DiffOdomError(f"{source}: {error}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise DiffOdomError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def parse_yaml(text: str, source: str) -> Any:
    node, _ = compose(text, source)
    return node and value_of(node)


def value_of(node: Any) -> Any:
    if isinstance(node, yaml.SequenceNode):
        return [value_of(item) for item in node.value]
    if isinstance(node, yaml.MappingNode):
        return {key: value_of(value) for key, value in entries(node)}
    if node.style:  # quoted
        return node.value
    return _unquoted(node.value)


def _unquoted(text: str) -> Any:
    if _OCTAL.fullmatch(text):
        return int(text, 8)
    if _INTEGER.fullmatch(text):
        return int(text, 0)
    if _FLOAT.fullmatch(text):
        return float(re.sub(r"\.(?=[iInN])", "", text))  # Python has no dot in .inf and .nan
    if _TRUE.fullmatch(text):
        return True
    if _FALSE.fullmatch(text):
        return False
    return text or None


def entries(mapping: Any) -> Iterator[tuple[str, Any]]:
    """Each key and its node, in order. A key that stands twice comes twice."""
    return ((str(key.value), node) for key, node in _pairs(mapping))


def leaves(mapping: Any, prefix: str = "") -> Iterator[Leaf]:
    for key, node in _pairs(mapping):
        if isinstance(node, yaml.MappingNode):
            yield from leaves(node, f"{prefix}{key.value}.")
        else:
            yield Leaf(f"{prefix}{key.value}", key, node)


def _pairs(mapping: Any) -> Iterator[tuple[Any, Any]]:
    """With those that `<<` merges in, first."""
    own = []
    for key, value in mapping.value:
        if key.value != "<<":
            own.append((key, value))
            continue
        others = value.value if isinstance(value, yaml.SequenceNode) else [value]
        for other in others:
            if isinstance(other, yaml.MappingNode):
                yield from _pairs(other)
    yield from own


def end_of(node: Any) -> int:
    """Where its last value ends. The mark of a block lies after the comments that follow it."""
    while not isinstance(node, yaml.ScalarNode) and not node.flow_style:
        node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return int(node.end_mark.index)


def text_of(value: Any) -> str:
    first = value[0] if isinstance(value, list | tuple) and value else value
    text: str = yaml.safe_dump(
        [value],
        default_flow_style=True,
        # ROS takes more bare words for numbers and booleans than PyYAML does.
        default_style='"' if isinstance(first, str) else None,
        allow_unicode=True,
        width=float("inf"),
    )
    return text.strip()[1:-1]


def _check(text: str) -> list[str]:
    """Hold the text to the limits before a tree is built. Returns what ROS would refuse."""
    if len(text) > MAX_SIZE:
        raise DiffOdomError(f"longer than the limit of {MAX_SIZE:,} characters")
    opened: list[tuple[str | None, int]] = []  # each open collection's anchor, and the count then
    sizes: dict[str | None, int] = {}
    count, refused = 0, []
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        elif isinstance(event, yaml.AliasEvent):
            endless = any(anchor == event.anchor for anchor, _ in opened)
            count += MAX_VALUES if endless else sizes.get(event.anchor, 0)
            refused = [f"the alias *{event.anchor}; write its value out"]
        count += 1
        if len(opened) > MAX_DEPTH:
            raise DiffOdomError(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if count > MAX_VALUES:
            raise DiffOdomError(f"more values than the limit of {MAX_VALUES:,}")
    return refused
