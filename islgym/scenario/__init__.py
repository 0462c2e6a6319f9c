"""What is to be simulated: the keywords, the presets behind the ids, and scenario files."""

from islgym.scenario.element_options import ElementOptions
from islgym.scenario.keywords import (
    ANTENNA_NAMES,
    MAX_SATELLITES,
    SPLITS,
    WALKER_KEYWORDS,
    Scenario,
    Split,
    files_of,
    own_walker_keywords,
)
from islgym.scenario.loading import DEFAULT_ID, ENTRY_POINT, Source, find_id, load_scenario, read_toml
from islgym.scenario.own_function import OwnFunction, with_functions_imported
from islgym.scenario.presets import PRESETS

__all__ = [
    "ANTENNA_NAMES",
    "DEFAULT_ID",
    "ENTRY_POINT",
    "MAX_SATELLITES",
    "PRESETS",
    "SPLITS",
    "WALKER_KEYWORDS",
    "ElementOptions",
    "OwnFunction",
    "Scenario",
    "Source",
    "Split",
    "files_of",
    "find_id",
    "load_scenario",
    "own_walker_keywords",
    "read_toml",
    "with_functions_imported",
]
