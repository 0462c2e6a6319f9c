"""Groups of features, one a file. Each owns its features' names, ranges and kinds, and the code that fills them in."""

from collections.abc import Sequence
from functools import cache

from islgym.observation.features.base import Group, Kind
from islgym.observation.features.basic import Basic
from islgym.observation.features.interference import Interference
from islgym.observation.features.lookahead import Lookahead
from islgym.observation.features.traffic import Traffic
from islgym.scenario import Scenario

GROUPS = (Basic, Lookahead, Interference, Traffic)  # in the order of their columns, so a new one goes last


def groups_of(scenario: Scenario) -> list[Group]:
    return [group(scenario) for group in GROUPS if getattr(scenario, group.keyword, True)]


def columns_of_kind(names: Sequence[str], kind: Kind) -> list[int]:
    """Where the features of one kind stand among these names."""
    return [column for column, name in enumerate(names) if _catalogue().get(name, (None,))[0] == kind]


def keyword_of(name: str) -> str | None:
    """The keyword that turns a feature on."""
    return _catalogue().get(name, (None, None))[1]


@cache
def _catalogue() -> dict[str, tuple[Kind, str]]:
    groups = [group(Scenario(lookahead_epochs=64)) for group in GROUPS]
    return {each.name: (each.kind, group.keyword) for group in groups for each in (*group.satellites, *group.links)}
