"""Output files, written whole or not at all, and never over an input."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from diff_odom.core.errors import DiffOdomError
from diff_odom.files.kinds import kind_of


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, a path that cannot be written or would replace an input."""
    if path.is_dir():
        raise DiffOdomError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise DiffOdomError(f"cannot write {path}: there is no folder {path.parent}")
    if not path.is_file():
        return
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise DiffOdomError(f"{path} is also an input; choose another name for the output")
    if kind_of(path) or path.name.endswith((".db3-wal", ".db3-shm", ".db3", ".mcap")):
        raise DiffOdomError(f"{path} is part of a recording; choose another name for the output")
    if not os.access(path, os.W_OK):
        raise DiffOdomError(f"cannot write {path}: it is read-only")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that is replaced keeps its owner and its mode."""
    check_output(path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            if target.exists():
                _copy_access(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise DiffOdomError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _copy_access(old: Path, new: Path) -> None:
    status = old.stat()
    with suppress(OSError, AttributeError):  # only root may give a file away
        os.chown(new, status.st_uid, status.st_gid)
    with suppress(OSError):  # some file systems have no modes
        new.chmod(stat.S_IMODE(status.st_mode))
