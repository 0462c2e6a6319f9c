"""What holds a link, how many it can hold, and for how long it has held each.

A link joins two *ends*. With sided antennas an end is an antenna, and holds one link. With free terminals it is a
satellite, and holds one link for each terminal. `terminals` is their number, or 0 for sided antennas.

A table of *partners* has a row for each satellite and a column for each side or terminal, with -1 where there is no
link. A link that is kept stays in its columns.
"""

from typing import Any, NamedTuple

import numpy as np

from islgym.physics.numbering import antenna_of, satellite_of, side_of
from islgym.physics.radio import Radio
from islgym.support import Floats, Ints, formula, kernel, lookup


class History(NamedTuple):
    """What an epoch inherits from those before it."""

    partner: Ints
    age: Ints  # in the same shape: for how many epochs each link has been held
    epoch: int


@formula
def satellite_at(terminals: int, end: Any) -> Any:
    return end if terminals else satellite_of(end)


@formula
def end_capacities(terminals: int, satellites: int) -> Ints:
    """How many links each end can hold."""
    return np.full(satellites if terminals else 2 * satellites, max(terminals, 1), np.uint8)


def no_partners(terminals: int, satellites: int) -> Ints:
    return np.full((satellites, terminals or 2), -1, np.int32)


@formula
def is_up(partner: Ints, first: Any, second: Any) -> Any:
    """Whether two sided antennas are linked to each other. It takes arrays too."""
    u, v = satellite_of(first), satellite_of(second)
    return (partner[u, side_of(first)] == v) & (partner[v, side_of(second)] == u)


@lookup
def column_of(terminals: int, partner: Ints, first: int, second: int) -> int:
    """The column in which the first end holds its link to the second, or -1."""
    if not terminals:
        return int((np.int64(side_of(first)) + 1) * is_up(partner, first, second) - 1)
    found = -1
    for column in range(terminals):
        found = column if partner[first, column] == second else found
    return found


@lookup
def age_of(terminals: int, history: History, first: int, second: int) -> int:
    """0 for a new link."""
    column = column_of(terminals, history.partner, first, second)
    return int(max(history.age[np.int64(satellite_at(terminals, first)), column], 1) * (column >= 0))


@lookup
def wait_epochs(radio: Radio, history: History, age: int) -> float:
    """From the epoch's start until a link of this age carries traffic."""
    return 0.0 if radio.warm_start and age >= history.epoch else max(radio.setup_epochs - age, 0.0)


@lookup
def ready_share(radio: Radio, history: History, age: int) -> float:
    """The share of the epoch for which a link of this age carries traffic."""
    return max(1 - wait_epochs(radio, history, age), 0.0)


@kernel
def ages(terminals: int, history: History, ends: Ints) -> Ints:
    age = np.empty(len(ends), np.int64)
    for link in range(len(ends)):
        age[link] = age_of(terminals, history, ends[link, 0], ends[link, 1])
    return age


@kernel
def waits_epochs(radio: Radio, history: History, ends: Ints) -> Floats:
    wait = np.empty(len(ends))
    for link in range(len(ends)):
        wait[link] = wait_epochs(radio, history, age_of(radio.terminals, history, ends[link, 0], ends[link, 1]))
    return wait


@kernel
def aged(terminals: int, before: Ints, age: Ints, partner: Ints) -> Ints:
    """The table of ages after an epoch with these partners."""
    later = np.zeros(partner.shape, np.int32)
    for u in range(len(partner)):
        for column in range(partner.shape[1]):
            v = partner[u, column]
            if v >= 0:
                kept = before[u, column] == v and (terminals > 0 or (before[v, 0] == u) == (partner[v, 0] == u))
                later[u, column] = age[u, column] + 1 if kept else 1
    return later


@kernel
def columns_for(terminals: int, partner: Ints, ends: Ints) -> Ints:
    """(links, 2): the columns that a valid set of links takes after these partners, or has if they are its own."""
    columns = np.empty((len(ends), 2), np.int32)
    taken = np.zeros(partner.shape, np.bool_)
    for link in range(len(ends)):
        for end in range(2):
            own, other = ends[link, end], ends[link, 1 - end]
            column = columns[link, end] = column_of(terminals, partner, own, other) if terminals else side_of(own)
            if terminals and column >= 0:
                taken[own, column] = True
    for link in range(len(ends) if terminals else 0):
        for end in range(2):
            if columns[link, end] < 0:
                column = 0
                while taken[ends[link, end], column]:
                    column += 1
                columns[link, end] = column
                taken[ends[link, end], column] = True
    return columns


def at_ends(terminals: int, partner: Ints, table: Any, ends: Ints) -> Any:
    """(links, 2): the entries of a table like `partner` at the ends of its links."""
    return table[satellite_at(terminals, ends), columns_for(terminals, partner, ends)]


def partners_of(terminals: int, satellites: int, ends: Ints) -> Ints:
    partner = no_partners(terminals, satellites)
    pairs = satellite_at(terminals, ends)
    partner[pairs, columns_for(terminals, partner, ends)] = pairs[:, ::-1]
    return partner


@kernel
def links_of(partner: Ints, terminals: int = 0) -> Ints:
    """The ends of the links in a table of partners, with the lower-numbered satellite first."""
    ends = np.empty((partner.size // 2, 2), np.int32)
    count = 0
    for u in range(len(partner)):
        for column in range(partner.shape[1]):
            v = partner[u, column]
            if v > u:
                ends[count, 0] = u if terminals else antenna_of(u, column)
                ends[count, 1] = v if terminals else antenna_of(v, partner[v, 1] == u)
                count += 1
    return ends[:count]


@kernel
def slots_of(terminals: int, partner: Ints, listed: Ints, ends: Ints) -> Ints:
    """Where each link of a table of partners, given by its `ends`, stands among the `listed` ones, or -1."""
    by_column = np.full(partner.shape, -1)
    for slot in range(len(listed)):
        column = column_of(terminals, partner, listed[slot, 0], listed[slot, 1])
        if column >= 0:
            by_column[satellite_at(terminals, listed[slot, 0]), column] = slot
    slots = np.empty(len(ends), np.int64)
    for link in range(len(ends)):
        first = ends[link, 0]
        slots[link] = by_column[satellite_at(terminals, first), column_of(terminals, partner, first, ends[link, 1])]
    return slots


@kernel
def are_partners(partner: Ints, pairs: Ints) -> Any:
    """Which (n, 2) pairs of satellites stand in a table with a row of partners for each."""
    found = np.zeros(len(pairs), np.bool_)
    for pair in range(len(pairs)):
        for column in range(partner.shape[1]):
            found[pair] |= partner[pairs[pair, 0], column] == pairs[pair, 1]
    return found
