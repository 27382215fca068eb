"""Parameter files out. One that is already there is updated, not replaced."""

import re
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from diff_odom.core.errors import DiffOdomError, MissingParameter
from diff_odom.core.settings import loading
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.files.output import whole_file
from diff_odom.files.text import open_text
from diff_odom.parameter_files.editing import our_values, with_changes, with_controller_changes
from diff_odom.parameter_files.reading import ParameterFile
from diff_odom.parameter_files.ros_yaml import MAX_SIZE, leaves
from diff_odom.parameter_files.sections import OUR_KEYS
from diff_odom.parameter_files.text_edits import Edit

_HOLDS_PARAMETERS = re.compile(r"ros__parameters|(wheel_(radius|separation)|left_wheel)\W*:")


def existing_file(path: Path, namespace: str | None = None) -> ParameterFile | None:
    """The parameter file at an output's path. Raises if there is one that cannot be read."""
    if not path.is_file():
        return None
    with open_text(path) as text:
        if not _HOLDS_PARAMETERS.search(text.read(MAX_SIZE)):
            return None
    try:
        file = ParameterFile(path, namespace)
    except DiffOdomError as error:
        raise DiffOdomError(f"the output cannot be updated, and stays as it is: {error}") from None
    if not file.sections and {leaf.name for leaf in leaves(file.root)} - OUR_KEYS:
        raise DiffOdomError(
            f"{path} is a ROS 1 file, or another program's, and stays as it is. Give it as "
            "--params, and another name as -o"
        )
    return file


def write_parameters(
    path: Path,
    changes: Mapping[str, Any],
    comment: str,
    source: ParameterFile | None = None,
    namespace: str | None = None,
    for_the_controller: Mapping[str, float] | None = None,
) -> None:
    """`source` is the file that the robot was read from. A controller in the file gets its lengths
    and multipliers from `for_the_controller`, or else from the changes."""
    existing = existing_file(path, namespace)
    if existing and source and not _is_same_file(path, source.path):
        changes = _carried_over(source, existing) | dict(changes)
    start = existing or source
    file = with_changes(start, changes)
    if start and start.controllers(start.namespace):
        if for_the_controller is None:  # on top of its odometry, our multipliers are not its own
            for_the_controller = {} if our_values(file).get("odom_input") else changes
        file = with_controller_changes(file, for_the_controller)
    with suppress(MissingParameter):
        loading.load(OdometrySettings, our_values(file))  # the values must also go together
    _save(path, file, comment, existing)


def write_controller(
    path: Path,
    values: Mapping[str, float],
    comment: str,
    source: ParameterFile | None,
    namespace: str | None,
) -> None:
    """Only its lengths and multipliers change. `source` is its file, unless `path` is."""
    existing = existing_file(path, namespace)
    start = existing or source
    if not (start and start.controllers(start.namespace)):
        raise DiffOdomError(f"{path} is not the controller's file; give that or a new one as -o")
    _save(path, with_controller_changes(start, values), comment, existing)


def _save(path: Path, file: ParameterFile, comment: str, existing: ParameterFile | None) -> None:
    edits = []
    heading = _commented(textwrap.wrap(comment, 98))
    if heading not in file.text.replace("\r", ""):
        edits.append(Edit(0, 0, heading))
    if existing and not existing.sections:
        old = _commented(["ROS 2 could not read this file as it was:", *existing.text.splitlines()])
        edits.append(Edit(len(file.text), len(file.text), f"\n{old}"))
    with whole_file(path) as output:
        output.write(file.edited(edits).content.encoded())


def _is_same_file(existing: Path, other: Path) -> bool:
    return other.exists() and existing.samefile(other)


def _commented(lines: list[str]) -> str:
    return "".join(f"# {line}\n" for line in lines)


def _carried_over(source: ParameterFile, existing: ParameterFile) -> dict[str, Any]:
    """The source's values that the existing file does not have already."""
    theirs: dict[str, Any] = {}
    with suppress(DiffOdomError):  # it may have no section for us yet
        theirs = our_values(existing)
    return {name: v for name, v in our_values(source).items() if theirs.get(name) != v}
