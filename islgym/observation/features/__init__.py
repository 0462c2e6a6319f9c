"""Groups of features, one a file. Each owns its features' names, ranges and kinds, and the code that fills them in."""

from collections.abc import Sequence
from functools import cache

from islgym.observation.features.attraction import Attraction
from islgym.observation.features.base import Feature, Group, Kind
from islgym.observation.features.basic import Basic
from islgym.observation.features.congestion import Congestion
from islgym.observation.features.interference import Interference
from islgym.observation.features.lookahead import Lookahead
from islgym.observation.features.outlook import Outlook
from islgym.observation.features.setup import Setup
from islgym.observation.features.terminals import Terminals
from islgym.scenario import Scenario

# In the order of their columns, so a new one goes last. A user's own come after all of them.
GROUPS = (Basic, Lookahead, Interference, Outlook, Attraction, Setup, Congestion, Terminals)
_OWN = Feature("own", "")
_WITH_ALL = Scenario(lookahead_epochs=64)


def groups_of(scenario: Scenario) -> list[Group]:
    return [group(scenario) for group in GROUPS if group.is_shown(scenario)]


def columns_of_kind(names: Sequence[str], kind: Kind) -> list[int]:
    """Where the features of one kind stand among these names."""
    return [column for column, name in enumerate(names) if _catalogue().get(name, _OWN).kind == kind]


def mirrored_columns(names: Sequence[str]) -> list[int]:
    """The order of these link features that describes a link with its two ends exchanged."""
    return [names.index(_catalogue().get(name, _OWN).mirror or name) for name in names]


def keywords_for(names: Sequence[str]) -> list[str]:
    """The keywords that make an environment show these features, as a user would write them."""
    needs = []
    for group in GROUPS:
        shown = group(_WITH_ALL)
        if count := sum(each.name in names for each in (*shown.satellites, *shown.links)):
            needs.append(group.needs.format(count=count))
    own = [name for name in names if name not in _catalogue()]
    return [need for need in dict.fromkeys(needs) if need] + [f"features=[{', '.join(own)}]"] * bool(own)


def is_built_in(name: str) -> bool:
    return name in _catalogue()


@cache
def _catalogue() -> dict[str, Feature]:
    return {each.name: each for group in GROUPS for each in (*group(_WITH_ALL).satellites, *group(_WITH_ALL).links)}
