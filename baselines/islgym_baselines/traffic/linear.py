"""A linear score of the observation. `examples/tune_linear.py` finds its coefficients."""

import json
import math
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation, columns_of_kind
from islgym.orbits import WalkerOrbits
from islgym.physics import satellite_at
from islgym.scenario import Scenario, load_scenario
from islgym.support import Floats, InputError
from islgym_baselines.matcher import THROUGHPUT, Matcher, ends_of, match_by_value

COEFFICIENTS = Path(__file__).with_name("linear.json")
AS_THEY_ARE = ("distance", "stretch", "lifetime", "grid", "plane_angle", "phase_lead", "congestion")


class Linear(Matcher):
    """Seeks the matching of greatest value, where a link's value is its weight times a weighted sum of `terms`.

    Unless they are given, the coefficients are those of the most similar id for which some were tuned.
    """

    name = "linear"

    def __init__(
        self,
        env: gym.Env[Any, Any],
        rounds: Annotated[int, Field(ge=0, le=10**6)] = 60,
        coefficients: Mapping[str, Annotated[float, Field(allow_inf_nan=False)]] | None = None,
    ) -> None:
        self.seeks = THROUGHPUT if coefficients is None else None
        super().__init__(env)
        self._rounds = rounds
        names = self.terms({key: box.low for key, box in self.layout.observation_space().items()}).keys()  # type: ignore[attr-defined]
        if coefficients is None:
            if self.simulator.about_traffic and not self.scenario.traffic_features:
                warnings.warn("linear is nearly blind without traffic_features.", stacklevel=1)
            tuned = json.loads(COEFFICIENTS.read_bytes())
            own = _traits(self.scenario, self.layout.satellites)
            nearest = min(tuned, key=lambda name: np.abs(_traits_of_id(name) - own).sum())
            coefficients = {name: value for name, value in tuned[nearest].items() if name in names}
        if strange := coefficients.keys() - names:
            raise InputError(f"linear has no term {min(strange)!r} here. Its terms are {', '.join(names)}.")
        self.coefficients = dict(coefficients)

    def terms(self, observation: Observation) -> dict[str, Floats]:
        """Each feature of a link or of its two satellites, and each again for the links that are up alone."""
        links = self.layout.link_features
        satellites = self.layout.satellite_features
        weight = self.feature(observation, "weight")
        terms: dict[str, Floats] = {"one": np.ones(len(weight))}
        terms |= {name: self.feature(observation, name) for name in AS_THEY_ARE if name in links}
        if "lifetime" in terms:
            terms["lasts"] = np.floor(terms["lifetime"])
        for column in columns_of_kind(links, "traffic"):
            load = self.feature(observation, links[column]) / weight
            terms[links[column]] = np.clip(load, -1, 1)  # no link can carry more than its own rate
            terms[f"log {links[column]}"] = np.arcsinh(load)
        u, v = satellite_at(self.layout.terminals, ends_of(observation)).T
        for column in columns_of_kind(satellites, "traffic") + columns_of_kind(satellites, "congestion"):
            values = np.log1p(observation["satellites"][:, column].astype(float))
            terms[f"greater {satellites[column]}"] = np.maximum(values[u], values[v])
            terms[f"lesser {satellites[column]}"] = np.minimum(values[u], values[v])
        up = self.feature(observation, "up")
        return terms | {f"{name} if up": up * term for name, term in terms.items()}

    def score(self, observation: Observation) -> Action:
        terms = self.terms(observation)
        total = sum(coefficient * terms[name] for name, coefficient in self.coefficients.items())
        value = self.feature(observation, "weight") * np.maximum(total, 1e-3)
        return match_by_value(observation, value, self._rounds)[0]


def _traits(scenario: Scenario, satellites: int) -> Floats:
    """What decides which coefficients suit a scenario, each scaled by how much it matters."""
    if scenario.elements:  # a real fleet lacks the regularity that the coefficients of a large Walker shell rely on
        satellites = min(satellites, 300)
    return np.array(
        [
            100 * bool(scenario.terminals),
            math.log(satellites),
            2 * bool(scenario.full_rate_km),
            scenario.internet_share,
            0.2 * (scenario.terminals or 0),
            2 * (scenario.outage_probability + scenario.failed_terminals),
        ]
    )


@cache
def _traits_of_id(name: str) -> Floats:
    scenario = load_scenario(name)
    return _traits(scenario, len(WalkerOrbits(scenario).plane))
