"""The best repeating pattern of links: the stored one of a shipped id, or else one that is searched for once."""

import hashlib
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
from pydantic import Field, TypeAdapter, ValidationError

from islgym.envs import Action
from islgym.observation import Observation
from islgym.scenario import Scenario, files_of, load_scenario
from islgym.support import cache_folder, write_whole
from islgym_baselines.matcher import Matcher
from islgym_baselines.traffic.motif_search import MotifSearch
from islgym_baselines.traffic.patterns import Pattern, links_in

STORED = Path(__file__).with_name("motif.json")  # what `examples/tune_motif.py` has found with more effort
PATTERNS = TypeAdapter(dict[str, Pattern])
PROBES = [((0, 1), (1, 0)), ((1, 1),), ((2, 0), (1, -1))]
IRRELEVANT: dict[str, Any] = {
    "split": "validation",
    "epochs": 100,
    "max_candidates": None,
    "pruning": None,
    "lookahead_epochs": 0,
    "interference_features": False,
    "traffic_features": False,
    "features": (),
    "link_values": False,
}

_found: dict[str, Pattern] = {}


class Motif(Matcher):
    """Plays the pattern that earns most on the scenario's validation split, or `offsets` in every shell."""

    name = "motif"
    reads_simulator = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        offsets: Annotated[tuple[tuple[int, int], ...], Field(min_length=1, max_length=16)] | None = None,
        bands: Annotated[int, Field(ge=1, le=16)] | None = None,
    ) -> None:
        super().__init__(env)
        shells = self.simulator.orbits.shell.max() + 1
        self.pattern = Pattern(((offsets,),) * shells) if offsets else tuned_pattern(self.simulator.scenario, bands)

    def score(self, observation: Observation) -> Action:
        return self.action_for(observation, links_in(self.simulator.current(), self.pattern))


def stored_patterns() -> dict[str, Pattern]:
    return PATTERNS.validate_json(STORED.read_bytes())


def tuned_pattern(scenario: Scenario, bands: int | None = None) -> Pattern:
    scenario = scenario.replace(**IRRELEVANT)
    if bands is None:
        for name, pattern in stored_patterns().items():
            if load_scenario(name, **IRRELEVANT) == scenario:
                return pattern
    with warnings.catch_warnings(action="ignore"):  # the environment has given them
        search = MotifSearch(scenario)
        # Files and a user's objective may change under their names. What a few patterns earn shows that.
        rewards = [search.reward(search.plain(*offsets), 0) for offsets in PROBES]
        keywords = scenario.model_dump_json(exclude=set(files_of(scenario)))
        key = hashlib.sha256(repr((keywords, bands, rewards)).encode()).hexdigest()[:32]
        if key not in _found:
            _found[key] = _search_once(search, bands or 4, key)
    return _found[key]


def _search_once(search: MotifSearch, bands: int, key: str) -> Pattern:
    """The result is kept in the cache, and other processes wait for it. Without a cache, each searches by itself."""
    from filelock import FileLock  # slow to import

    path = cache_folder() / "motifs" / f"{key}.json"
    with ExitStack() as stack:
        with suppress(OSError, ValidationError, KeyError):
            stack.enter_context(FileLock(path.with_suffix(".lock")))
            return PATTERNS.validate_json(path.read_bytes())[key]
        pattern = search.run(tuple(range(1, bands + 1)), stored_patterns().values())
        with suppress(OSError):
            write_whole(path, PATTERNS.dump_json({key: pattern}))
        return pattern
