"""What a group of features is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, get_type_hints

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from islgym.episodes import Epoch
from islgym.physics import History, Radio
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import Floats, Ints, formula, lookup

REFERENCE_M = 2000e3
# The spaces' bound for features without one of their own. Even a link 1 m long has a weight below it.
LARGE = 1e13

Observation = dict[str, NDArray[Any]]
Kind = Literal["weight", "flag", "geometry", "snr", "inr", "lifetime", "traffic", "congestion", "own"]


class Feature(NamedTuple):
    kind: Kind
    meaning: str
    low: float = 0
    high: float = LARGE
    mirror: str = ""  # the feature that says the same of the link's other end
    name: str = ""


class Candidates(NamedTuple):
    """The candidates that have a slot. Every array has a row for each simulator of a batch."""

    radio: Radio
    weight_unit_mbps: float
    ephemeris: Floats  # (rows, instants, satellites, columns), a period apart from the epoch's start
    before: Ints  # (rows, satellites, sides or terminals): the partners
    age: Ints  # the same shape
    epoch: Ints  # (rows,)
    grid: Ints  # like `before`: the +Grid, if its links are kept on offer; else with no satellites
    capacity: Ints  # (rows, ends): how many links each can hold
    ends: Ints  # (rows, slots, 2)
    weight_mbps: Floats  # (rows, slots)
    filled: Ints  # (rows,), how many slots hold a link


@formula
def history_of(candidates: Candidates, row: int) -> History:
    return History(candidates.before[row], candidates.age[row], candidates.epoch[row])


class Group(ABC):
    """Some columns of the observation.

    Attributes:
        keyword: The keyword of `Scenario` that turns the group on.
        needs: What turns it on, for a message. `{count}` stands for the number of its features.
        satellites, links: Its features.
        prepare: Works out what needs no candidates and leaves it in the epoch, on a spare thread while those are found.
        epochs_ahead: How many coming epochs it needs the positions of.
        satellite_column, link_column: Where its features begin. The layout sets these.
    """

    keyword: ClassVar[str]
    needs: ClassVar[str] = ""
    satellites: tuple[Feature, ...] = ()
    links: tuple[Feature, ...] = ()
    prepare: Callable[[Epoch], None] | None = None
    epochs_ahead = satellite_column = link_column = 0

    def __init__(self, scenario: Scenario) -> None:  # noqa: B027
        """A group whose features depend on the scenario sets them here."""

    @classmethod
    def is_shown(cls, scenario: Scenario) -> bool:
        return bool(getattr(scenario, cls.keyword, True))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def further_spaces(self, slots: int) -> dict[str, spaces.Box]:
        """Keys of its own that it adds to the observation."""
        return {}

    @abstractmethod
    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        """Write its columns for some rows of a batch. They hold zeros before."""


def features_of(record: type) -> tuple[Feature, ...]:
    """The features of a named tuple whose fields are `Annotated[float, Feature(...)]`."""
    hints = get_type_hints(record, include_extras=True)
    return tuple(hint.__metadata__[0]._replace(name=name) for name, hint in hints.items())


@lookup
def put(out: Floats, row: int, column: int, record: tuple[float, ...]) -> None:
    """Write such a named tuple of floats into a row, from `column` on."""
    for place in range(len(record)):
        out[row, column + place] = record[place]


def put_columns(out: Floats, column: int, record: tuple[Floats, ...]) -> None:
    """Write such a named tuple of arrays into all rows."""
    out[:, column : column + len(record)] = np.clip(record, -LARGE, LARGE).T
