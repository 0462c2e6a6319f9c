"""What is to be simulated: the keywords, the presets behind the ids, and scenario files."""

from islgym.scenario.element_options import ElementOptions
from islgym.scenario.inheritance import migrated
from islgym.scenario.keywords import (
    ANTENNA_NAMES,
    MAX_SATELLITES,
    SPLITS,
    Scenario,
    Split,
    files_of,
)
from islgym.scenario.loading import DEFAULT_ID, ENTRY_POINT, Source, find_id, load_scenario, read_toml
from islgym.scenario.own_function import OwnFunction, as_keyword
from islgym.scenario.presets import PRESETS, SUITE
from islgym.scenario.shells import WALKER_KEYWORDS, Shell

__all__ = [
    "ANTENNA_NAMES",
    "DEFAULT_ID",
    "ENTRY_POINT",
    "MAX_SATELLITES",
    "PRESETS",
    "SPLITS",
    "SUITE",
    "WALKER_KEYWORDS",
    "ElementOptions",
    "OwnFunction",
    "Scenario",
    "Shell",
    "Source",
    "Split",
    "as_keyword",
    "files_of",
    "find_id",
    "load_scenario",
    "migrated",
    "read_toml",
]
