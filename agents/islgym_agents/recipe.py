"""How an agent is trained."""

import os
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from islgym.scenario import Scenario, read_toml
from islgym.support import unknown, validated

RECIPES = {file.stem: file for file in sorted(Path(__file__).with_name("recipes").glob("*.toml"))}


class Recipe(BaseModel):
    """The keywords of a recipe file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    steps: int = Field(default=10_000, ge=0, description="Epochs played in all, rounded up to a multiple of `envs`.")
    envs: int = Field(default=4, ge=1, le=4096, description="Environments. Each of their steps is one update.")
    episode_epochs: int = Field(default=8, ge=2, description="Training cuts episodes to this, to see more placements.")
    trials: int = Field(default=8, ge=1, le=1024, description="Draws of noise, each with its mirror image, an epoch.")
    passes: int = Field(default=1, ge=1, le=100, description="PPO's passes over each step's experience.")
    learning_rate: float = Field(default=0.005, gt=0, le=1, description="Adam's, after a warm-up and before a decay.")
    first_noise: float = Field(default=0.2, gt=0, le=10, description="Spread of a link's priority, over its scale.")
    last_noise: float = Field(default=0.05, gt=0, le=10, description="The same at the end; it falls geometrically.")
    width: int = Field(default=8, ge=1, le=512, description="Channels of the built-in network.")
    rounds: int = Field(default=12, ge=1, le=512, description="Rounds of messages in the built-in network.")

    def learning_rate_at(self, remaining: float) -> float:
        """It rises through the first 3 % of the steps, and falls to 0 through the last two thirds."""
        return self.learning_rate * max(min(0.05 + 30 * (1 - remaining), 1, 1.5 * remaining), 0)

    def noise_at(self, remaining: float) -> float:
        return float(self.last_noise * (self.first_noise / self.last_noise) ** max(remaining, 0))


def load_recipe(source: str | os.PathLike[str]) -> Recipe:
    """A shipped recipe by name, or a TOML file."""
    if source not in RECIPES and not os.path.isfile(source):  # noqa: PTH113, which takes any text
        raise unknown("recipe", os.fspath(source), [*RECIPES, "a TOML file"])
    return validated(Recipe, read_toml(RECIPES.get(str(source), Path(source))))


def recipe_for(scenario: Scenario) -> Recipe:
    """The shipped recipe that suits a scenario."""
    if scenario.interference_features:
        return load_recipe("contested")
    return load_recipe("handover" if scenario.setup_s else "paper")
