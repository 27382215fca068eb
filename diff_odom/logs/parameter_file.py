"""Parameter files: ours and diff_drive_controller's in, ours out."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import names_of
from diff_odom.core.settings.parameters import NODE_SETTINGS
from diff_odom.logs.output import whole_file
from diff_odom.logs.text import open_text

MAX_SIZE = 250_000  # characters
MAX_DEPTH = 32
MAX_VALUES = 50_000  # with every alias written out
_DRIVE_KEYS = {"wheel_radius", *names_of("wheel_separation"), "left_wheel_names", "left_wheel"}
_ROS1_NAMES = {"left_wheel": "left_wheel_names", "right_wheel": "right_wheel_names"}


class _Loader(yaml.SafeLoader):
    """Reads 1e-4 as a number, as ROS does."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"),
    "-+.0123456789",
)


def parse_yaml(text: str, source: str) -> Any:
    try:
        _check_limits(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise DiffOdomError(f"{source}{line}: not valid YAML: {error.problem}") from None
    except DiffOdomError as error:
        raise DiffOdomError(f"{source}: {error}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise DiffOdomError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def read_parameters(path: Path) -> dict[str, Any]:
    """The robot's keys, with dots for nesting."""
    with open_text(path) as file:
        text = file.read(MAX_SIZE + 1)
    document = parse_yaml(text, str(path))
    if not isinstance(document, dict):
        problem = "is empty" if document is None else "holds no 'name: value' pairs"
        raise DiffOdomError(f"{path} {problem}")
    sections = dict(_sections(document, ""))
    if not sections:
        return _without_sections(document)

    def node(name: str) -> str:
        return name.rpartition("/")[2]

    chosen = [name for name in sections if node(name) == "odometry_node"] or [
        name for name in sections if "*" not in node(name) and sections[name].keys() & _DRIVE_KEYS
    ]
    if any(sections[name] != sections[chosen[0]] for name in chosen) and not (
        len({node(name) for name in chosen} & NODE_SETTINGS.keys()) == len(chosen)
    ):
        raise DiffOdomError(
            f"{path} describes several robots ({', '.join(chosen)}); give a file with one of them"
        )
    used = [name for name in sections if name in chosen or "*" in node(name)]
    if not used:
        raise DiffOdomError(
            f"{path} has no section for a drive, only {', '.join(sections)}; "
            "put the parameters under '/**' and then 'ros__parameters'"
        )
    # Our other nodes' sections come first, so that they add only what is theirs alone.
    others = [name for name in sections if node(name) in NODE_SETTINGS and name not in used]
    return {key: value for name in others + used for key, value in sections[name].items()}


def write_parameters(path: Path, values: Mapping[str, Any], comment: str) -> None:
    """One file under `/**`, which configures all the nodes."""
    lines = [f"# {line}" for line in textwrap.wrap(comment, 98)] + ["/**:", "  ros__parameters:"]
    for name, value in values.items():
        if value is not None:
            text = yaml.safe_dump(
                [value],
                default_flow_style=True,
                default_style=_quotes(value),
                allow_unicode=True,
                width=float("inf"),
            )
            lines.append(f"    {name}: {text.strip()[1:-1]}")
    with whole_file(path) as file:
        file.write("\n".join([*lines, ""]).encode())


def _quotes(value: Any) -> str | None:
    """ROS takes more bare words for numbers and booleans than PyYAML does."""
    first = value[0] if isinstance(value, list | tuple) and value else value
    return '"' if isinstance(first, str) else None


def _check_limits(text: str) -> None:
    if len(text) > MAX_SIZE:
        raise DiffOdomError(f"longer than the limit of {MAX_SIZE:,} characters")
    opened: list[tuple[str | None, int]] = []  # each open collection's anchor, and the count then
    sizes: dict[str | None, int] = {}
    count = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        elif isinstance(event, yaml.AliasEvent):
            endless = any(anchor == event.anchor for anchor, _ in opened)
            count += MAX_VALUES if endless else sizes.get(event.anchor, 0)
        count += 1
        if len(opened) > MAX_DEPTH:
            raise DiffOdomError(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if count > MAX_VALUES:
            raise DiffOdomError(f"more values than the limit of {MAX_VALUES:,}")


def _sections(tree: dict[Any, Any], name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, value in tree.items():
        if key == "ros__parameters":
            yield name, _flatten(value) if isinstance(value, dict) else {}
        elif isinstance(value, dict):
            yield from _sections(value, f"{name}/{str(key).strip('/')}")


def _without_sections(document: dict[Any, Any]) -> dict[str, Any]:
    """Bare pairs, or a ROS 1 file with a block for each controller."""
    blocks = [block for block in document.values() if isinstance(block, dict)]
    drive = next((block for block in blocks if block.keys() & _DRIVE_KEYS), document)
    values = {_ROS1_NAMES.get(name, name): value for name, value in _flatten(drive).items()}
    if (both := values.pop("wheel_radius_multiplier", None)) is not None:
        values.setdefault("left_wheel_radius_multiplier", both)
        values.setdefault("right_wheel_radius_multiplier", both)
    return values


def _flatten(tree: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in tree.items():
        if isinstance(value, dict):
            flat.update(_flatten(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat
