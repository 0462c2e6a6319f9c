"""Writing files so that nothing is lost or half written."""

import os
from pathlib import Path

from islgym.support.errors import InputError

Tree = dict[str, bytes]  # files by their relative paths


def check_writable(path: Path, overwrite: bool) -> None:
    """Refuse now a file that could not be written after the work is done."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists: choose another name, or ask to overwrite it (--overwrite).")
    check_folder(path.parent)


def check_folder(folder: Path) -> None:
    """Refuse a folder that can be neither written to nor made."""
    nearest = next(parent for parent in (folder, *folder.absolute().parents) if parent.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write in {folder}: {nearest} is not a folder that can be written to.")


def write_whole(path: Path, data: bytes) -> None:
    """Write all of a file or, if interrupted, none of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.getpid()}.draft")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_tree(path: Path) -> Tree:
    """All files under a folder, or one file under the name `.`."""
    files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
    return {file.relative_to(path).as_posix(): file.read_bytes() for file in files}


def write_tree(tree: Tree, folder: Path) -> None:
    for name, data in tree.items():
        write_whole(folder / name, data)
