"""Message definitions: the bag's own, the standard ones, those of --msg, and the workspace's."""

import functools
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rosbags import typesys
from rosbags.interfaces import Nodetype

from diff_odom.core.errors import DiffOdomError
from diff_odom.files.text import read_text

MAX_DEFINITION = 200_000  # characters
_IDL_PART = re.compile(r"^=+\nIDL: .*\n", re.M)
_PREPROCESSOR = re.compile(r"^\s*#.*$", re.M)


class Definitions:
    """A type is looked for only when it is needed, so one that nobody knows spoils nothing."""

    def __init__(self, connections: Iterable[Any], ros1: bool, files: Sequence[Path]) -> None:
        self._in_the_bag = {c.msgtype: c.msgdef for c in connections if c.msgdef.data}
        self._standard = _standard_types(ros1)
        self._files = {file: read_text(file, MAX_DEFINITION).readable for file in files}
        self._known: dict[str, Any] = {}  # the constants and the fields of each type
        self._store = typesys.get_typestore(typesys.Stores.EMPTY)
        self.deserialize = self._store.deserialize_ros1 if ros1 else self._store.deserialize_cdr

    def describe(self, name: str) -> dict[str, tuple[str, bool]]:
        """Each field's type, and whether it is an array."""
        self.require(name)
        return _fields(self._known[name])

    def require(self, name: str) -> None:
        """Make the type ready for `deserialize`, with all that it holds."""
        needed, waiting = {}, [name]
        while waiting:
            each = waiting.pop()
            if each not in needed and each not in self._store.fielddefs:
                needed[each] = self._find(each)
                waiting += [kind for kind, _ in _fields(needed[each]).values() if "/" in kind]
        try:
            if needed:
                self._store.register(needed)
        except Exception as error:
            raise DiffOdomError(f"its type {name} cannot be used ({error})") from None

    def _find(self, name: str) -> Any:
        if name not in self._known and (stated := self._in_the_bag.get(name)):
            with suppress(DiffOdomError):  # another source may still have it
                self._learn(name, stated.data, stated.format.name == "IDL", "the bag")
        if name not in self._known and name in self._standard:
            self._known[name] = self._standard[name]
        if name not in self._known and (file := self._file_for(name)):
            text = self._files.get(file) or read_text(file, MAX_DEFINITION).readable
            self._learn(name, text, file.suffix == ".idl", str(file))
        if name not in self._known:
            raise DiffOdomError(
                f"the bag does not define the type {name}; source the workspace that has it, or "
                f"give --msg {name.rpartition('/')[2]}.msg"
            )
        return self._known[name]

    def _file_for(self, name: str) -> Path | None:
        package, *_, kind = name.split("/")
        given = [file for file in self._files if file.stem == kind]
        given.sort(key=lambda file: package not in file.resolve().parts)
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        installed = [Path(p, "share", name + end) for p in prefixes for end in (".msg", ".idl")]
        return next(iter([*given, *filter(os.path.isfile, installed)]), None)

    def _learn(self, name: str, text: str, is_idl: bool, source: str) -> None:
        if len(text) > MAX_DEFINITION:
            raise DiffOdomError(f"it is longer than the limit of {MAX_DEFINITION:,} characters")
        text, types = text.replace("\r\n", "\n"), dict[str, Any]()
        try:
            if is_idl:
                for part in filter(str.strip, _IDL_PART.split(text)):
                    types |= typesys.get_types_from_idl(_PREPROCESSOR.sub("", part))
            else:
                types = typesys.get_types_from_msg(text, name)
        except Exception:  # the parsers raise errors of several kinds
            raise DiffOdomError(f"{source} is no definition of {name}") from None
        self._known = types | self._known


def _fields(definition: Any) -> dict[str, tuple[str, bool]]:
    fields = {}
    for field, (node, detail) in definition[1]:
        is_array = node in (Nodetype.ARRAY, Nodetype.SEQUENCE)
        if is_array:
            node, detail = detail[0]
        fields[field] = (detail[0] if node == Nodetype.BASE else detail), is_array
    return fields


@functools.cache
def _standard_types(ros1: bool) -> dict[str, Any]:
    release = typesys.Stores.ROS1_NOETIC if ros1 else typesys.Stores.ROS2_HUMBLE
    return dict(typesys.get_typestore(release).fielddefs)
