"""Folders as plain data, so that they can be compared and sent to other machines."""

from pathlib import Path

from islgym.support import write_whole

Tree = dict[str, bytes]  # files by their relative paths


def read_tree(path: Path) -> Tree:
    """All files under a folder, or one file under the name `.`."""
    files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
    return {file.relative_to(path).as_posix(): file.read_bytes() for file in files}


def write_tree(tree: Tree, folder: Path) -> None:
    for name, data in tree.items():
        write_whole(folder / name, data)
