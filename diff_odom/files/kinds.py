"""What a file is, by its first bytes."""

from enum import Enum
from pathlib import Path

from diff_odom.core.errors import DiffOdomError


class FileKind(Enum):
    """The parts of a bag. Each value is how such a file starts."""

    MCAP = b"\x89MCAP0\r\n"
    SQLITE = b"SQLite format 3\0"
    ROS1 = b"#ROSBAG V"
    ZSTD = b"\x28\xb5\x2f\xfd"
    METADATA = b"rosbag2_bagfile_information:"


BAG_SUFFIXES = (".mcap", ".db3", ".zstd", ".bag")


def kind_of(path: Path) -> FileKind | None:
    """None for anything else, and for a pipe, which can be read only once."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(64)
    return next((kind for kind in FileKind if start.startswith(kind.value)), None)


def as_bag(path: Path) -> Path | None:
    """The bag's folder or file, or None if it is a table."""
    if not path.exists():
        raise DiffOdomError(f"{path}: no such file or folder")
    kind = kind_of(path)
    if kind is FileKind.METADATA or (kind is None and path.name == "metadata.yaml"):
        return path.parent
    if kind or path.is_dir():
        return path
    if path.suffix in BAG_SUFFIXES and path.is_file() and not _holds_text(path):
        return path  # a damaged one
    return None


def _holds_text(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4096)
    return b"\n" in start and b"\0\0\0\0" not in start
