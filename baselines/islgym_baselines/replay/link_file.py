"""Reading a file of links: a fixed topology, or one for each episode or epoch."""

import os
import re
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from islgym.sites import Form, Report, key_of, read_file, read_table
from islgym.support import Column, InputError, Ints
from islgym_baselines.replay.numbering import find_satellites

SUFFIXES = (".csv", ".tsv", ".txt", ".edges", ".edgelist")
MAX_BYTES = 300_000_000
LINKS = Form(
    required=("satellite_a", "satellite_b"),
    optional=("episode", "epoch", "name_a", "name_b", "made_for"),
    example="satellite_a,satellite_b\n17,33",
    max_rows=7_500_000,
)
EVERY = -1  # in place of an episode or an epoch, if the file has no such column

_MAX_NUMBER = 10**15  # a spreadsheet keeps no more digits
_TIME = re.compile(r"(t|time|timestamp|date|start|begin)(s|ms|ns|sec|utc|time)?")


class LinkFile(NamedTuple):
    """Links by episode and epoch, each as (n, 2) satellites in the order of the rows."""

    episodes: dict[int, dict[int, Ints]]
    made_for: list[tuple[int, str]]  # each mark with its episode
    in_other_order: Ints | None  # what each satellite would be if the numbers were meant in the other order, or -1

    def pairs(self, episode: int, epoch: int) -> Ints:
        epochs = self.episodes.get(episode, self.episodes.get(EVERY, {}))
        return epochs.get(epoch, epochs.get(EVERY, np.empty((0, 2), np.int32)))


def names_link_file(name: object) -> bool:
    return isinstance(name, str | os.PathLike) and os.fspath(name).lower().endswith(SUFFIXES)


def read_links(path: Path, names: tuple[str, ...], epochs: int, rows: tuple[int, ...] = ()) -> LinkFile:
    """For satellites of these names, in episodes of so many epochs. `rows` are their places in an element file."""
    return read_file(path, _parse, names, epochs, rows, max_bytes=MAX_BYTES)[0]


def link_columns(text: str) -> tuple[dict[str, Column], list[Column], Report]:
    """An edge list needs no header if each row is just two satellites, as in Hypatia's isls.txt."""

    def headerless(cells: list[str], is_first: bool) -> tuple[str, list[str]] | None:
        is_pair = len(list(filter(None, cells))) == 2 and all(re.search(r"\d", cell) for cell in cells[:2])
        return ("Edge list", ["row_a", "row_b"]) if is_first and is_pair else None

    return read_table(re.sub(r" \{.*\}(?=\n|$)", "", text), LINKS, headerless)  # without NetworkX's attributes


@lru_cache(maxsize=64)  # a comparison makes all its policies anew for every few episodes
def _parse(text: str, names: tuple[str, ...], epochs: int, rows: tuple[int, ...]) -> tuple[LinkFile, Report]:
    columns, unused, report = link_columns(text)
    count = len(columns["satellite_a"].cells)
    episode = _counts(columns["episode"]) if "episode" in columns else np.full(count, EVERY)
    epoch = _counts(columns["epoch"]) if "epoch" in columns else np.full(count, EVERY)
    pairs, in_other_order = find_satellites(columns, episode, epoch, names, rows)
    order = np.lexsort((epoch, episode))
    starts = np.flatnonzero(np.diff(episode[order], prepend=-2) | np.diff(epoch[order], prepend=-2))
    group = np.empty(count, int)
    group[order] = np.searchsorted(starts, np.arange(count), "right")
    if unused:
        _refuse_hidden_times(unused, _first_alike(group, pairs), "epoch" in columns)
    pairs.sort(axis=1)
    is_link = (_first_alike(group, pairs) == np.arange(count)) & (pairs[:, 0] >= 0)  # it may be listed from both ends
    episodes: dict[int, dict[int, Ints]] = defaultdict(dict)
    for members in np.split(order, starts[1:]):
        episodes[int(episode[members[0]])][int(epoch[members[0]])] = pairs[members[is_link[members]]]
    marks = zip(episode.tolist(), columns["made_for"].cells, strict=True) if "made_for" in columns else ()
    made_for = sorted({(number, mark) for number, mark in marks if mark})
    if "epoch" in columns:
        _check_epochs(episodes, epochs, report)
    return LinkFile(dict(episodes), made_for, in_other_order), report


def _counts(column: Column) -> Ints:
    values = column.numbers()
    column.refuse((values < 0) | (values >= _MAX_NUMBER) | (values != np.rint(values)), "is no count from 0")
    return values.astype(int)


def _first_alike(group: Ints, pairs: Ints) -> Ints:
    """For each row, the first row of its group that has the same two satellites in the same order."""
    _, first, which = np.unique((group << 32) + (pairs + 1) @ [2**16, 1], return_index=True, return_inverse=True)
    return np.asarray(first[which])


def _refuse_hidden_times(unused: list[Column], first: Ints, has_epochs: bool) -> None:
    """A column of times, or a link that is repeated with other values, hints at epochs under another heading."""
    again = np.flatnonzero(first != np.arange(len(first))).tolist()
    for column in unused:
        differs = any(column.cells[row] != column.cells[first[row]] for row in again)
        is_time = not has_epochs and _TIME.fullmatch(key_of(column.heading)) and len(set(column.cells)) > 1
        # An export has a ring of two satellites twice, with other loads.
        if is_time or (differs and not column.heading.startswith("load_")):
            raise InputError(f"its links seem to change with {column.heading!r}: give a column epoch, counted from 0")


def _check_epochs(episodes: dict[int, dict[int, Ints]], count: int, report: Report) -> None:
    """Refuse epochs that are missing at either end, and warn if some are missing in between."""
    for episode, epochs in episodes.items():
        where = "it" if episode == EVERY else f"episode {episode}"
        if min(epochs) > 0 or max(epochs) < count - 1:
            advice = "Change the keyword epochs, or give an epoch without links a row without satellites"
            raise InputError(
                f"{where} has the epochs from {min(epochs)} to {max(epochs)}, but those from 0 to {count - 1} are "
                f"played. {'They seem to be counted from 1: subtract 1 from each' if min(epochs) == 1 else advice}"
            )
        if not report.warnings and (missing := [epoch for epoch in range(count) if epoch not in epochs]):
            report.warnings.append(f"{where} has no row for epoch {missing[0]}, which is played without links")
