"""Output files, written whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from diff_odom.core.errors import DiffOdomError


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, a path that cannot be written or would replace an input."""
    if path.is_dir():
        raise DiffOdomError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise DiffOdomError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise DiffOdomError(f"{path} is also an input; choose another name for the output")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    check_output(path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(target)
    except OSError as error:
        raise DiffOdomError(f"cannot write {path}: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)
