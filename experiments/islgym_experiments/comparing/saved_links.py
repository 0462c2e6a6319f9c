"""The links that a comparison's policies made, as files that can be played again."""

import hashlib
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from islgym.episodes import Episode
from islgym.support import InputError, Ints, check_writable, write_whole
from islgym_baselines.replay.link_file import LINKS
from islgym_baselines.replay.made_for import made_for
from islgym_experiments.naming.methods import Methods
from islgym_experiments.naming.policies import describe, is_link_file
from islgym_experiments.reports.labels import for_file_name


def link_files(folder: Path, methods: Methods) -> dict[tuple[str, int], Path]:
    """By label and run. No two names differ only in letter case, which some disks ignore."""
    files: dict[tuple[str, int], Path] = {}
    for label, runs in methods.items():
        for run in range(len(runs)):
            stem = (for_file_name(label) or "policy") + f"-run-{run}" * (len(runs) > 1)
            taken = {file.name.casefold() for file in files.values()}
            names = (f"{stem}-{number}.csv" if number > 1 else f"{stem}.csv" for number in count(1))
            files[label, run] = folder / next(name for name in names if name.casefold() not in taken)
    return files


def for_scenario(methods: Methods, name: str) -> Methods:
    """With DIR/SCENARIO/LABEL.csv in place of each DIR/LABEL.csv, where links were saved for this scenario."""

    def path_of(path: Path) -> Path:
        own = path.parent / for_file_name(name) / path.name
        return own if is_link_file(path) and own.is_file() else path

    return {label: [describe(run, path_of=path_of) for run in runs] for label, runs in methods.items()}


def check_size(episodes: int, epochs: int, most_links: int) -> None:
    """Refuse to write what could not be read again."""
    if (rows := episodes * epochs * most_links) > LINKS.max_rows:
        raise InputError(
            f"A file of these links may take {rows:,} rows, and the limit is {LINKS.max_rows:,}. "
            "Lower episodes or epochs."
        )


def rows_of(episode: Episode, epoch: int, pairs: Ints) -> bytes:
    """An episode's first row says what it was made for. An epoch without links gets a row without satellites."""
    rows = [f"{episode.number},{epoch},{a},{b}," for a, b in pairs.tolist() or [("", "")]]
    if epoch == 0:
        rows[0] += made_for(episode)
    return "".join(f"{row}\n" for row in rows).encode()


def write_links(path: Path, episodes: Iterable[bytes], overwrite: bool) -> str:
    """Returns the file's SHA-256 hash."""
    check_writable(path, overwrite)
    content = b"".join([b"episode,epoch,satellite_a,satellite_b,made_for\n", *episodes])
    write_whole(path, content)
    return hashlib.sha256(content).hexdigest()
