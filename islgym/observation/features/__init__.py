"""Groups of features, one a file. Each owns its features' names, ranges and kinds, and the code that fills them in."""

from collections.abc import Sequence
from functools import cache

from islgym.observation.features.base import Feature, Group, Kind
from islgym.observation.features.basic import Basic
from islgym.observation.features.interference import Interference
from islgym.observation.features.lookahead import Lookahead
from islgym.observation.features.traffic import Traffic
from islgym.scenario import Scenario

GROUPS = (Basic, Lookahead, Interference, Traffic)  # in the order of their columns, so a new one goes last
_WITH_ALL = Scenario(lookahead_epochs=64)


def groups_of(scenario: Scenario) -> list[Group]:
    return [group(scenario) for group in GROUPS if getattr(scenario, group.keyword, True)]


def columns_of_kind(names: Sequence[str], kind: Kind) -> list[int]:
    """Where the features of one kind stand among these names."""
    return [column for column, name in enumerate(names) if name in _catalogue() and _catalogue()[name].kind == kind]


def mirrored_columns(names: Sequence[str]) -> list[int]:
    """The order of these link features that describes a link with its two ends exchanged."""
    return [names.index(_catalogue()[name].mirror or name) for name in names]


def keywords_for(names: Sequence[str]) -> dict[str, int]:
    """The keywords that make an environment show these features."""
    keywords = {}
    for group in GROUPS:
        shown = group(_WITH_ALL)
        if group.keyword and (count := sum(each.name in names for each in (*shown.satellites, *shown.links))):
            keywords[group.keyword] = True if isinstance(getattr(_WITH_ALL, group.keyword), bool) else count
    return keywords


@cache
def _catalogue() -> dict[str, Feature]:
    return {each.name: each for group in GROUPS for each in (*group(_WITH_ALL).satellites, *group(_WITH_ALL).links)}
