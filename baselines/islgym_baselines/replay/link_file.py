"""Reading a file of links: a fixed topology, or one for each episode or epoch."""

import os
import re
import warnings
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from islgym.sites import Report, Role, choose, find_table, read_columns
from islgym.support import Column, InputError, Ints, read_text, simplified

SUFFIXES = (".csv", ".tsv", ".txt")
HEADER = "episode,epoch,satellite_a,satellite_b"
MAX_BYTES = 300_000_000
MAX_ROWS = 7_500_000
MAX_NUMBER = 10**15  # a spreadsheet keeps no more digits
EVERY = -1  # in place of an episode or an epoch, if the file has no such column
NOBODY = -1  # both satellites of a row that stands for no links

_ENDS = {
    f"satellite_{end}": Role(f"satellite_{end}", (f"satellite {end}", f"sat {end}", f"name {end}")) for end in "ab"
}
_OTHERS = {name: Role(name, (name.replace("_", " "),)) for name in ("episode", "epoch", "name_a", "name_b")}


class LinkFile(NamedTuple):
    path: Path
    episodes: dict[int, dict[int, Ints]]  # by episode and epoch, the (n, 2) satellites in the order of the rows

    def pairs(self, episode: int, epoch: int) -> Ints:
        epochs = self.episodes.get(episode, self.episodes.get(EVERY, {}))
        return epochs.get(epoch, epochs.get(EVERY, np.empty((0, 2), np.int32)))

    def check_episodes(self, episodes: Iterable[int]) -> None:
        for episode in () if EVERY in self.episodes else episodes:
            if episode not in self.episodes:
                raise InputError(
                    f"{self.path} has no episode {episode}: it holds {len(self.episodes):,}, from "
                    f"{min(self.episodes)} to {max(self.episodes)}. Play only those, with --episodes or --seed."
                )


def names_link_file(name: object) -> bool:
    return isinstance(name, str | os.PathLike) and os.fspath(name).lower().endswith(SUFFIXES)


def read_links(path: Path, names: tuple[str, ...], epochs: int) -> LinkFile:
    """For satellites of these names, in episodes of so many epochs."""
    text = read_text(path, MAX_BYTES)
    try:
        episodes, report = _parse(text, names)
        input_warnings = report.warnings + _check_epochs(episodes, epochs)
    except InputError as error:
        raise InputError(f"{path}: {str(error).rstrip('.')}.") from None
    for warning in input_warnings:
        warnings.warn(f"{path.name}: {warning}.", stacklevel=1)
    return LinkFile(path, episodes)


@lru_cache(maxsize=2)  # a comparison makes its policies anew for every few episodes
def _parse(text: str, names: tuple[str, ...]) -> tuple[dict[int, dict[int, Ints]], Report]:
    report = Report()
    table = find_table(text, _ENDS)
    if table is None:
        raise InputError("it has no header with the columns satellite_a and satellite_b")
    places = choose(table.header, _ENDS | _OTHERS, report)
    first, second = places["satellite_a"], places["satellite_b"]
    everything = read_columns(table, lambda cells: cells[0].isdecimal(), MAX_ROWS, report)
    columns = {role: everything[place] for role, place in places.items()}
    pairs = _satellites(everything[first], everything[second], names, report)
    for end, role in enumerate(("name_a", "name_b")):
        if role in places and places[role] not in (first, second):
            _check_names(columns[role], pairs[:, end], names)
    times = [_counts(columns[role]) if role in columns else np.full(len(pairs), EVERY) for role in ("episode", "epoch")]
    rows = np.lexsort(times[::-1])
    starts = np.flatnonzero(np.any([np.diff(time[rows]) for time in times], axis=0)) + 1
    unused = [column for place, column in enumerate(everything) if place not in places.values()]
    episodes: dict[int, dict[int, Ints]] = {}
    for group in np.split(rows, starts):
        links = _once_each(group[pairs[group, 0] != NOBODY], pairs, unused)
        episodes.setdefault(int(times[0][group[0]]), {})[int(times[1][group[0]])] = links
    return episodes, report


def _satellites(first: Column, second: Column, names: tuple[str, ...], report: Report) -> Ints:
    """(rows, 2) numbers. Where a label is one satellite's number and another's name, the other labels decide."""
    labels = {*first.cells, *second.cells} - {""}
    number_of = {name: number for number, name in enumerate(names)}
    found = {label: number_of[label] for label in labels if label in number_of}
    by_name = simplified(first.heading).startswith("name")
    if not by_name and all(label.isdecimal() and float(label) < len(names) for label in labels):
        if found and len(found) == len(labels) and any(int(label) != found[label] for label in labels):
            report.warnings.append(
                "its satellites are taken as numbers from 0, although they could be names. "
                "If they are names, call the columns name_a and name_b"
            )
        found = {}
    by_key: dict[str, list[int]] = {}
    for number, name in enumerate(names):
        by_key.setdefault(simplified(name), []).append(number)
    for column in (first, second):
        for row, label in enumerate(column.cells):
            if label and label not in found:
                found[label] = _satellite(column, row, by_key, names)
    found[""] = NOBODY
    pairs = np.array([[found[label] for label in column.cells] for column in (first, second)], np.int32).T
    for row in np.flatnonzero((pairs[:, 0] == NOBODY) != (pairs[:, 1] == NOBODY)).tolist():
        raise (second if first.cells[row] else first).fault(row, "")
    for row in np.flatnonzero((pairs[:, 0] == pairs[:, 1]) & (pairs[:, 0] != NOBODY)).tolist():
        raise second.fault(row, "is linked to itself")
    return pairs


def _satellite(column: Column, row: int, by_key: dict[str, list[int]], names: tuple[str, ...]) -> int:
    """Of a number, or of a name in another case or with other punctuation."""
    label = column.cells[row]
    if any(map(str.isalpha, re.sub(r"(?i)(?<=\d)e(?=[+-]\d)", "", label))):  # NumPy writes 1.0e+01
        if len(alike := by_key.get(simplified(label), [])) == 1:
            return alike[0]
        if namesakes := [names[number] for number in alike] or [one for one in names if one.startswith(f"{label} #")]:
            raise column.fault(row, f"may be {namesakes[0]!r} or {namesakes[-1]!r}: give its full name")
    else:
        number = column._replace(cells=[label], lines=[column.lines[row]]).numbers()[0]
        if number.is_integer() and 0 <= number < len(names):
            return int(number)
    raise column.fault(row, f"is unknown. Numbers run from 0 to {len(names) - 1}, and names are like {names[0]!r}")


def _check_names(column: Column, satellites: Ints, names: tuple[str, ...]) -> None:
    """An export has both numbers and names, which disagree if it is of another constellation."""
    known = set(names)
    for row, (name, satellite) in enumerate(zip(column.cells, satellites.tolist(), strict=True)):
        if name != names[satellite] and name in known:
            raise column.fault(
                row,
                f"is not satellite {satellite} of this constellation. To go by names, delete the columns of numbers",
            )


def _counts(column: Column) -> Ints:
    values = column.numbers()
    for row in np.flatnonzero((values < 0) | (values >= MAX_NUMBER) | (values != np.rint(values))).tolist():
        raise column.fault(row, "is not a whole number, counted from 0")
    return values.astype(np.int64)


def _once_each(rows: Ints, pairs: Ints, unused: list[Column]) -> Ints:
    """A link may be listed from both ends. A row that is repeated with other values hints at a misnamed column."""
    if unused:
        _, first, which = np.unique(pairs[rows] @ [2**32, 1], return_index=True, return_inverse=True)
        again = rows != rows[first[which]]
        for row, earlier in zip(rows[again].tolist(), rows[first[which]][again].tolist(), strict=True):
            for column in unused:
                # An export has a ring of two satellites twice, with other loads.
                if column.cells[row] != column.cells[earlier] and not column.heading.startswith("load_"):
                    raise InputError(
                        f"line {column.lines[row]} repeats the link of line {column.lines[earlier]} with another "
                        f"{column.heading or 'value'!r:.60}. Links that change need a column called epoch or episode"
                    )
    links = np.sort(pairs[rows], axis=1)
    return links[np.sort(np.unique(links @ [2**32, 1], return_index=True)[1])]


def _check_epochs(episodes: dict[int, dict[int, Ints]], count: int) -> list[str]:
    """Refuse epochs that are missing at either end. Returns a doubt if some are missing in between."""
    input_warnings = []
    for episode, epochs in episodes.items():
        if EVERY in epochs:
            break
        where = "it" if episode == EVERY else f"episode {episode}"
        if min(epochs) > 0 or max(epochs) < count - 1:
            raise InputError(
                f"{where} has the epochs from {min(epochs)} to {max(epochs)}, but those from 0 to {count - 1} are "
                "played. Change the keyword epochs, or give an epoch without links a row without satellites"
            )
        if missing := [epoch for epoch in range(count) if epoch not in epochs]:
            input_warnings.append(
                f"{where} has no row for epoch {missing[0]}. An epoch without rows is played without links"
            )
    return input_warnings[:1]
