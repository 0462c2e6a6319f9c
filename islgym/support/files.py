"""Finding a user's files, and writing files so that nothing is lost or half written."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from islgym.support.errors import InputError

_drafts = count()  # several files may be open in one folder


def expand_home(path: Path) -> Path:
    """With the home folder in place of `~` or `~user`. A name that merely begins with `~` stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111, since Path's own raises an error for such a name


def check_writable(path: Path, overwrite: bool) -> None:
    """Refuse now a file that could not be written after the work is done."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists: choose another name, or ask to overwrite it (--overwrite).")
    if path.is_file() or not path.exists():
        check_folder(_target(path).parent)


def check_folder(folder: Path) -> None:
    """Refuse a folder that can be neither written to nor made."""
    nearest = next(parent for parent in (folder, *folder.absolute().parents) if parent.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write in {folder}: {nearest} is not a folder that can be written to.")


@contextmanager
def open_whole(path: Path) -> Iterator[BinaryIO]:
    """A file to write bit by bit, which takes the place of `path` only once all of it is written.

    A symbolic link stays, and its target is replaced. The new file has the permissions of the old one.
    """
    target = _target(path)
    draft = target.with_name(f".{os.getpid()}-{next(_drafts)}.draft")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must never be replaced
            with path.open("wb") as file:
                yield file
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there is no old file, or the disk knows no permissions
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, str(path)) from None  # a full disk names no file
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def write_whole(path: Path, data: bytes) -> None:
    """Write all of a file or, if interrupted, none of it."""
    with open_whole(path) as file:
        file.write(data)


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path)) if path.is_symlink() else path
