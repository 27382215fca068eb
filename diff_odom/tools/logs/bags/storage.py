"""A reader for each of a bag's files, in whatever state they were left."""

import re
import shutil
import sqlite3
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from rosbags import rosbag2

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.files.kinds import BAG_SUFFIXES, FileKind, kind_of
from diff_odom.tools.logs.bags.mcap_records import McapRecords, zstd
from diff_odom.tools.logs.bags.ros1 import Ros1Reader

MAX_PARTS = 500  # each is held open
_METADATA = 10_000_000  # characters that are searched for the parts' names
_LISTED = re.compile(r"^ *- ['\"]?(?!path: )(.{1,4096}\.(?:mcap|db3)(?:\.zstd)?)['\"]?$", re.M)


def open_parts(path: Path, stack: ExitStack, problems: Problems) -> list[Any]:
    """In the order of recording. A part that cannot be read is left out, if there are others."""
    readers, failures = [], {}
    for file in [path] if path.is_file() else _parts(path, problems):
        try:
            readers.append(_open(file, stack, problems))
        except ModuleNotFoundError:
            raise
        except DiffOdomError as error:
            failures[file.name] = str(error)
        except Exception as error:  # of rosbags, SQLite or a decompressor
            failures[file.name] = (
                f"the bag is damaged or cut off ({str(error).rstrip('.') or repr(error)}); "
                "`ros2 bag reindex` or `rosbag reindex` may mend it"
            )
    if not readers:
        raise DiffOdomError(next(iter(failures.values())))
    for name, cause in failures.items():
        problems.report(name, f"{name} is left out: {cause}.")
    return readers


def _parts(folder: Path, problems: Problems) -> list[Path]:
    """The files say all that the metadata does, and it may be lost."""
    files = {file for file in folder.iterdir() if _may_be_a_part(file)}
    files -= {file.with_name(file.name + ".zstd") for file in files}  # it was being compressed
    ros1 = {file for file in files if kind_of(file) is FileKind.ROS1}
    if files == ros1 and len(ros1) > 1:
        raise DiffOdomError(f"the folder holds {len(ros1)} ROS 1 bags; name the files")
    if not files and len(inner := list(folder.glob("*/metadata.yaml"))) == 1:
        return _parts(inner[0].parent, problems)
    if not files:
        raise DiffOdomError("the folder is no bag: it has no .mcap or .db3 file")
    if len(files) > MAX_PARTS:
        raise DiffOdomError(f"the bag has more parts than the limit of {MAX_PARTS}")
    _report_missing(folder, problems)
    return sorted(files - ros1 or ros1, key=_natural_order)


def _may_be_a_part(file: Path) -> bool:
    if file.name.startswith("._") or not file.is_file():  # macOS adds those beside each file
        return False
    return file.suffix in BAG_SUFFIXES or kind_of(file) in (FileKind.MCAP, FileKind.SQLITE)


def _natural_order(file: Path) -> list[tuple[str, int]]:
    """So that run_0.3_2 comes before run_0.3_10."""
    stem = file.name.removesuffix(".zstd").rpartition(".")[0]
    return [(text, int(number or -1)) for text, number in re.findall(r"(\D*)(\d*)", stem)]


def _report_missing(folder: Path, problems: Problems) -> None:
    with suppress(OSError), (folder / "metadata.yaml").open(errors="replace") as metadata:
        names = [Path(name).name for name in _LISTED.findall(metadata.read(_METADATA))]
        there = {file.name.removesuffix(".zstd") for file in folder.iterdir()}
        if missing := [name for name in names if name.removesuffix(".zstd") not in there]:
            problems.report("missing", f"The bag lists {', '.join(missing)}, which is not there.")


def _open(file: Path, stack: ExitStack, problems: Problems) -> Any:
    """What needs mending is mended in a copy."""
    name, kind = file.name, kind_of(file)
    if not file.stat().st_size:
        raise DiffOdomError("the file is empty")
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    if kind is FileKind.ZSTD:
        file = _unpacked(file, folder)
        kind = kind_of(file)
    if kind is FileKind.ROS1:
        return stack.enter_context(Ros1Reader(file))
    if kind is FileKind.SQLITE:
        return stack.enter_context(rosbag2.Reader(_with_its_log(file, folder / "bag.db3")))
    if kind is not FileKind.MCAP:
        raise DiffOdomError("the file is cut off or damaged: it does not start as a bag does")
    if _is_cut(file):
        problems.report(name, f"{name} was cut off, and is read up to its last whole message.")
    else:
        with suppress(Exception):  # rosbags refuses a whole file for one schema that it lacks
            indexed = stack.enter_context(rosbag2.Reader(_linked(file, folder / "bag.mcap")))
            if _finds_messages(indexed):
                return indexed
    if not (reader := McapRecords(file)).connections:
        raise DiffOdomError("the file is cut off before its first message")
    return reader


def _finds_messages(reader: Any) -> bool:
    """rosbags finds none in a file that lacks the message indexes or the statistics."""
    counted = [connection for connection in reader.connections if connection.msgcount]
    return bool(counted) and next(reader.messages(counted), None) is not None


def _linked(file: Path, link: Path) -> Path:
    """rosbags goes by the suffix, and takes a # or ? in the path for part of a URI."""
    link.symlink_to(file.resolve())
    return link


def _unpacked(file: Path, folder: Path) -> Path:
    room = shutil.disk_usage(folder).free // 2
    with zstd().open(file) as packed, (folder / "unpacked").open("wb") as copy, suppress(EOFError):
        while block := packed.read1(2**20):
            if not copy.tell() and not block.startswith(tuple(kind.value for kind in FileKind)):
                raise DiffOdomError("what it has compressed is no bag")
            if copy.tell() > room:
                raise DiffOdomError(f"unpacked, it takes over half of the room in {folder.parent}")
            copy.write(block)
    return folder / "unpacked"


def _with_its_log(file: Path, copy: Path) -> Path:
    """SQLite's write-ahead log holds the latest messages."""
    log = file.with_name(file.name + "-wal")
    if not (log.exists() and log.stat().st_size):
        return _linked(file, copy)
    shutil.copyfile(file, copy)
    shutil.copyfile(log, f"{copy}-wal")
    with closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA journal_mode=DELETE")
    return copy


def _is_cut(mcap: Path) -> bool:
    magic = FileKind.MCAP.value
    with mcap.open("rb") as file:
        file.seek(max(mcap.stat().st_size - len(magic), 1))
        return file.read() != magic
