"""Which satellites a file of links means. With an element file, its order and islgym's numbers may differ."""

import numpy as np

from islgym.sites import Directory, key_of
from islgym.support import Column, InputError, Ints

WHICH_ORDER = (
    "its numbers may count the satellites in the element file's order or in islgym's, and the two differ. "
    "Call the columns row_a and row_b for the file's order, or islgym_a and islgym_b for islgym's, or give names"
)


def find_satellites(
    columns: dict[str, Column], episode: Ints, epoch: Ints, names: tuple[str, ...], rows: tuple[int, ...]
) -> tuple[Ints, Ints | None]:
    """Each row's two satellites, which are -1 if it stands for no links.

    Numbers count in the element file's order, which is `rows`, unless islgym wrote them. Where the file leaves room for
    doubt, this also returns what each satellite would be in the other order, or -1.
    """
    first = columns["satellite_a"]
    second = columns["satellite_b"]
    heading = key_of(first.heading)
    labels = {*first.cells, *second.cells} - {""}
    known = set(names)
    has_names = columns.get("name_a", first) is not first and not known.isdisjoint(columns["name_a"].cells)
    is_ours = has_names or "made_for" in columns or heading == "islgyma"
    # Saved links without made_for have just these columns, which a user may write too.
    may_be_saved = [column.heading for column in columns.values()] == ["satellite_a", "satellite_b", "episode", "epoch"]
    numbers = range(len(names)) if is_ours or may_be_saved or not rows else rows
    ids = [] if heading.startswith("name") else list(map(str, numbers))
    keys = set(map(key_of, labels))
    hint = f"Numbers run from 0 to {max(numbers)}, and names are like {names[0]!r}."
    if "0" not in keys and str(max(numbers) + 1) in keys:
        hint += f" The satellites{' and the epochs' if epoch.min() == 1 else ''} seem to be counted from 1: subtract 1."
    elif numbers is rows:
        hint += " They count the objects of the element file, and `islgym inspect` lists those that are left out."
    pairs = np.column_stack(Directory("satellite", names, ids, hint).numbers(first, second, ids_first=True))
    first.refuse((pairs[:, 0] < 0) & (pairs[:, 1] >= 0), "is missing")
    second.refuse((pairs[:, 0] >= 0) & ((pairs[:, 1] < 0) | (pairs[:, 0] == pairs[:, 1])), "is linked to itself")
    if has_names:
        cells = zip(columns["name_a"].cells, pairs[:, 0].tolist(), strict=True)
        is_other = [name in known and name != names[satellite] for name, satellite in cells]
        columns["name_a"].refuse(is_other, "has another number here. To go by names, delete the columns of numbers")
    if is_ours or heading == "rowa" or not keys <= set(ids):
        return pairs, None
    if labels <= known and not may_be_saved and any(n != i for n, i in zip(names, ids, strict=True) if n in labels):
        raise InputError(
            "its satellites may be names or numbers. Call the columns name_a and name_b, or row_a and row_b"
        )
    if heading != "satellitea" or rows == tuple(range(len(rows))):
        return pairs, None
    if not may_be_saved:
        return pairs, np.where(np.array(rows) < len(rows), rows, -1)
    if (pairs[:, 0] > pairs[:, 1]).any() or (np.diff(np.lexsort((pairs[:, 0], epoch, episode))) != 1).any():
        raise InputError(WHICH_ORDER)  # islgym saves the rows in order
    satellite_in = {row: satellite for satellite, row in enumerate(rows)}
    return pairs, np.array([satellite_in.get(number, -1) for number in range(len(rows))])
