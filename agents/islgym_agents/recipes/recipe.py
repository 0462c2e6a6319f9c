"""How an agent is trained."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from islgym.scenario import Scenario, read_toml
from islgym.simulation import Simulator
from islgym.support import InputError, unknown, validated

RECIPES = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.toml"))}
# These shape the network, so a run takes them from the agent that it starts from.
NETWORK_KEYWORDS = ("width", "rounds", "drift", "loss_formula", "start", "per_link")
FREE_KEYWORDS = ("steps", "validate_every")  # they may change when a run is resumed

RecipeSource = str | os.PathLike[str] | Mapping[str, Any]


class Settings(BaseModel):
    """Stable-Baselines3 pickles these with a model. One that an earlier release saved gains the newer fields."""

    def __setstate__(self, state: dict[Any, Any]) -> None:
        defaults = {
            name: field.get_default(call_default_factory=True) for name, field in type(self).model_fields.items()
        }
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})


class Recipe(Settings):
    """The keywords of a recipe."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    learner: Literal["credit", "value", "ppo", "imitation", "evolution"] = Field(
        default="credit", description="credit, value, ppo, imitation or evolution."
    )
    steps: int = Field(default=10_000, ge=0, description="Epochs played in all, rounded up to a whole update.")
    envs: int = Field(default=4, ge=1, le=4096, description="credit and ppo: environments side by side.")
    episode_epochs: int = Field(default=8, ge=2, description="Training cuts episodes to this, to see more placements.")
    passes: int = Field(default=1, ge=1, le=100, description="Updates a step, or PPO's passes over its experience.")
    optimizer: Literal["adam", "soap"] = Field(default="adam", description="adam, or soap for Adam in rotated axes.")
    learning_rate: float = Field(default=0.005, gt=0, le=1, description="Its rate, after a warm-up and before a decay.")
    first_noise: float = Field(default=0.2, gt=0, le=10, description="Spread of a link's priority, over its scale.")
    last_noise: float = Field(default=0.05, gt=0, le=10, description="The same at the last step.")
    width: int = Field(default=8, ge=1, le=512, description="Channels of the built-in network.")
    rounds: int = Field(default=12, ge=1, le=512, description="Rounds of messages in the built-in network.")
    drift: bool = Field(default=False, description="Whether its weights change from the first round to the last.")
    loss_formula: bool = Field(default=True, description="Whether it is given the formula for interference loss.")
    start: Literal["greedy", "grid", "value"] = Field(
        default="greedy",
        description="The untrained agent: greedy; grid, which keeps links that are up; or value, which adds up worths.",
    )
    per_link: bool = Field(default=False, description="ppo only: each link is a sample, and earns its link value.")
    trials: int = Field(default=8, ge=1, le=1024, description="credit only: pairs of matchings tried in each epoch.")
    group_size: int = Field(default=4, ge=2, description="ppo only: environments that play the same placement.")
    rollout_epochs: int = Field(default=1, ge=1, le=4096, description="ppo only: epochs played between updates.")
    discount: float = Field(default=0.0, ge=0, le=1, description="value and ppo: γ. It needs set-up time.")
    validate_every: int = Field(default=0, ge=0, description="Steps between validations; 0 is a twentieth of the run.")
    validation_episodes: int = Field(default=8, ge=1, le=4096, description="Episodes that each validation plays.")
    teacher: str = Field(default="", description="imitation only: the policy that is imitated.")
    inertia: float = Field(
        default=0.0, ge=0, le=20, description="imitation only: more makes the agent change more links."
    )
    taught_steps: int = Field(
        default=10**9, ge=0, description="value and imitation: after so many steps, evolution takes over."
    )
    evolution_rate: float = Field(default=0.1, gt=0, le=1, description="The evolution strategy's learning rate.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.learner == "value" and self.start != "value":
            raise ValueError(
                f'the value learner needs start="value", not "{self.start}": begin with base = "mesh", '
                "and give --init only an agent that it has trained"
            )
        if self.per_link and self.learner != "ppo":
            raise ValueError("per_link: only the ppo learner trains such an agent")
        if self.per_link and self.envs != 1:
            raise ValueError('per_link: one network is played at a time, so begin with base = "ppo-links"')
        if self.learner == "ppo" and not self.per_link and self.envs % self.group_size:
            raise ValueError(f"group_size={self.group_size}: must divide envs, which is {self.envs}")
        if (self.learner == "imitation") != bool(self.teacher):
            raise ValueError("the imitation learner needs a teacher, and no other learner takes one")
        return self

    @property
    def steps_a_rollout(self) -> int:
        return self.envs_at(self.steps - 1) * (self.rollout_epochs if self.learner == "ppo" else 1)

    @property
    def _evolution_start(self) -> int:
        return {"evolution": 0, "value": self.taught_steps, "imitation": self.taught_steps}.get(self.learner, 10**18)

    def replace(self, **keywords: Any) -> "Recipe":
        return validated(Recipe, self.model_dump() | keywords)

    def as_toml(self) -> str:
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in self)

    def learning_rate_at(self, remaining: float) -> float:
        """It rises through the first 3 % of the steps, and falls to 0 through the last two thirds."""
        return self.learning_rate * max(min(0.05 + 30 * (1 - remaining), 1, 1.5 * remaining), 0)

    def evolves_at(self, done: int) -> bool:
        return done >= self._evolution_start

    def envs_at(self, done: int) -> int:
        return 2 if self.evolves_at(done) else self.envs if self.learner in ("credit", "ppo") else 1

    def phase_at(self, done: int) -> range:
        """The steps of the way of learning that follows so many. Each has a schedule of learning rates of its own."""
        if self.evolves_at(done):
            return range(self._evolution_start, self.steps)
        return range(min(self.steps, self._evolution_start))

    def rate_after(self, done: int) -> float:
        phase = self.phase_at(done)
        rate = self.learning_rate_at(1 - (done - phase.start) / max(len(phase), 1))
        return rate * self.evolution_rate / self.learning_rate if self.evolves_at(done) else rate

    def noise_at(self, remaining: float) -> float:
        return float(self.last_noise * (self.first_noise / self.last_noise) ** max(remaining, 0))


def load_recipe(source: RecipeSource) -> Recipe:
    """A shipped recipe by name, a TOML file or a dict. The last two may name a shipped recipe as their `base`."""
    if isinstance(source, Mapping):
        keywords = {str(key): value for key, value in source.items()}
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"A recipe is a name, a TOML file or a dict, not {type(source).__name__}.")
    elif source in RECIPES or os.path.isfile(source):  # noqa: PTH113, which takes any text
        keywords = read_toml(RECIPES.get(str(source), Path(source)))
    else:
        raise unknown("recipe", os.fspath(source), [*RECIPES, "a TOML file"])
    if "base" not in keywords:
        return validated(Recipe, keywords)
    if (base := str(keywords.pop("base")).strip().lower()) not in RECIPES:
        raise unknown("base", base, RECIPES)
    if base == "mesh" and keywords.get("teacher"):
        base = "imitation-mesh"
    return load_recipe(base).replace(**keywords)


def recipe_for(
    scenario: Scenario, learner: str | None = None, init: Recipe | None = None, own_network: bool = False
) -> Recipe:
    """The shipped recipe that suits a scenario, a learner if one is named, and the recipe of an agent to start from."""
    if learner is None and scenario.terminals:
        if Simulator(scenario).has_link_values and (init is None or init.start == "value"):
            learner = "value"
        else:  # an agent that is good already would lose by PPO's noise
            learner = "ppo" if init is None or init.per_link else "evolution"
    if learner == "value":
        return load_recipe("mesh" if init is None else "mesh-tuning")
    if learner == "evolution":
        return load_recipe("evolution")
    if learner == "imitation":
        return load_recipe("imitation-mesh" if scenario.terminals else "imitation")
    if learner == "ppo" and init is not None and init.per_link:
        return load_recipe("ppo-links")
    if learner == "ppo" and scenario.terminals:
        per_link = init is None and not own_network and Simulator(scenario).has_link_values
        return load_recipe("ppo-links" if per_link else "ppo-mesh")
    name = "contested" if scenario.interference_features else "handover" if scenario.setup_s else "paper"
    name = "traffic" if scenario.traffic_features else name
    return load_recipe(f"ppo-{name}" if learner == "ppo" else name)
