"""A bag's topics and messages, from its files in whatever state they were left."""

import functools
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2, typesys
from rosbags.interfaces import Nodetype

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.logs.bags.mcap_records import MAGIC, CutMcap, zstd
from diff_odom.logs.events import STORAGE, Progress

_ZSTD = b"\x28\xb5\x2f\xfd"


class Bag:
    def __init__(self, readers: list[Any], ros1: bool, problems: Problems) -> None:
        self._readers, self._ros1, self._problems = readers, ros1, problems
        self._connections = [c for reader in readers for c in reader.connections]
        self._store = _standard_types(ros1)
        self.types: dict[str, str] = {c.topic: c.msgtype for c in self._connections}

    def describe(self, name: str) -> dict[str, tuple[str, bool]]:
        """A type's fields. One that is not standard is taken from the bag."""
        if name not in self._store.fielddefs:
            self._learn(name)
        fields = {}
        for field, (node, detail) in self._store.fielddefs[name][1]:
            is_array = node in (Nodetype.ARRAY, Nodetype.SEQUENCE)
            node, detail = detail[0] if is_array else (node, detail)
            fields[field] = (detail[0] if node == Nodetype.BASE else detail), is_array
        return fields

    def messages(
        self, topics: Collection[str], progress: Progress = lambda share: None
    ) -> Iterator[tuple[str, int, Any]]:
        """The topic, the time of recording (ns) and the message."""
        total, done = sum(c.msgcount for c in self._connections if c.topic in topics), 0
        deserialize = self._store.deserialize_ros1 if self._ros1 else self._store.deserialize_cdr
        for reader in self._readers:
            wanted = [c for c in reader.connections if c.topic in topics]
            for connection, arrival, data in reader.messages(wanted) if wanted else ():
                done += 1
                if not done % 256:
                    progress(done / max(total, done))
                try:
                    data = zstd().decompress(data) if data[:4] == _ZSTD else data
                    message = deserialize(data, connection.msgtype)
                except Exception:
                    self._problems.drop(
                        "unreadable", f"A message on {connection.topic} is corrupt."
                    )
                    continue
                yield connection.topic, arrival, message

    def _learn(self, name: str) -> None:
        text = next((c.msgdef.data for c in self._connections if c.msgtype == name), "")
        try:
            if "module " in text:
                parts = re.split(r"^=+\nIDL: .*\n", text, flags=re.M)
                types = {
                    k: v
                    for p in filter(str.strip, parts)
                    for k, v in typesys.get_types_from_idl(p).items()
                }
            else:
                types = typesys.get_types_from_msg(text, name) if text else {}
            if self._store is _standard_types(self._ros1):  # which other bags share
                self._store = _standard_types.__wrapped__(self._ros1)
            self._store.register({k: v for k, v in types.items() if k not in self._store.fielddefs})
        except typesys.TypesysError:
            pass
        if name not in self._store.fielddefs:
            raise DiffOdomError(
                f"the bag does not define its type {name}; record it with `-s mcap`, which does"
            )


@contextmanager
def open_bag(path: Path, problems: Problems) -> Iterator[Bag]:
    """A damaged file raises errors of every kind, from rosbags, SQLite and the decompressors."""
    try:
        with ExitStack() as stack:
            readers, files = [], _files(path, problems)
            for file in files:
                try:
                    readers.append(_open(file, stack, problems))
                except Exception as error:
                    if not readers and file == files[-1]:
                        raise
                    problems.report(file.name, f"{file.name} is left out: {error}.")
            yield Bag(readers, path.suffix == ".bag" and path.is_file(), problems)
    except (DiffOdomError, ModuleNotFoundError):
        raise
    except Exception as error:
        raise DiffOdomError(
            f"the bag is damaged or cut off ({str(error).rstrip('.') or type(error).__name__}); "
            "`ros2 bag reindex` or `rosbag reindex` may mend it"
        ) from None


def _files(path: Path, problems: Problems) -> list[Path]:
    """In the order of recording. The files say all that the metadata does, and it may be lost."""
    if path.is_file():
        return [path]
    files = {file for file in path.iterdir() if file.name.endswith(STORAGE)}
    files -= {file.with_name(file.name + ".zstd") for file in files}  # it was being compressed
    with suppress(OSError):
        metadata = (path / "metadata.yaml").read_text(errors="replace")
        listed = re.findall(
            r"^\s*- ['\"]?(?:.*/)?(?!path: )(.+\.(?:mcap|db3)(?:\.zstd)?)", metadata, re.M
        )
        if missing := [
            name
            for name in listed
            if not (path / name.removesuffix(".zstd")).exists() and not (path / name).exists()
        ]:
            problems.report("missing", f"The bag lists {', '.join(missing)}, which is not there.")
    if not files:
        raise DiffOdomError("the folder is no bag: it has no .mcap or .db3 file")
    return sorted(
        files, key=lambda file: [int(n) for n in re.findall(r"\d+", file.name.split(".")[0])]
    )


def _open(file: Path, stack: ExitStack, problems: Problems) -> Any:
    """What needs mending is mended in a copy."""
    if not file.stat().st_size:
        raise DiffOdomError("the file is empty")
    if file.suffix == ".bag":
        return stack.enter_context(rosbag1.Reader(file))
    name, log = file.name, file.with_name(file.name + "-wal")
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    copy = folder / f"bag{Path(name.removesuffix('.zstd')).suffix}"
    if file.suffix == ".zstd":
        with zstd().open(file) as packed, copy.open("wb") as unpacked, suppress(EOFError):
            shutil.copyfileobj(packed, unpacked)
    elif log.exists() and log.stat().st_size:  # SQLite's write-ahead log holds the latest messages
        shutil.copyfile(file, copy)
        shutil.copyfile(log, f"{copy}-wal")
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA journal_mode=DELETE")
    else:
        copy.symlink_to(file.resolve())  # rosbags takes a # or ? in the path for part of a URI
    if copy.suffix == ".mcap" and _is_cut(copy):
        problems.report(name, f"{name} was cut off, and is read up to its last whole message.")
        if not (reader := CutMcap(copy)).connections:
            raise DiffOdomError("the file is cut off before its first message")
        return reader
    return stack.enter_context(rosbag2.Reader(copy))


def _is_cut(mcap: Path) -> bool:
    with mcap.open("rb") as file:
        start = file.read(len(MAGIC))
        file.seek(max(mcap.stat().st_size - len(MAGIC), 1))
        return start == MAGIC and file.read() != MAGIC


@functools.cache
def _standard_types(ros1: bool) -> Any:
    return typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros1 else typesys.Stores.ROS2_HUMBLE)
