"""The learners that `train` offers, each made for one scenario."""

from typing import Any

from islgym.envs import LinkEnv
from islgym.observation import Layout
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import InputError, check_memory
from islgym_agents.envs.vec_env import training_env
from islgym_agents.learning.credit import CreditLearner
from islgym_agents.learning.evolution import EvolutionLearner
from islgym_agents.learning.imitation import ImitationLearner
from islgym_agents.learning.ppo import make_ppo
from islgym_agents.learning.teacher import Teacher
from islgym_agents.learning.value import ValueLearner
from islgym_agents.policies.own_network import Network
from islgym_agents.recipes.recipe import Recipe
from islgym_agents.runs.run import Run


def shortened(scenario: Scenario, recipe: Recipe) -> Scenario:
    return scenario.replace(epochs=min(max(scenario.epochs, 2), recipe.episode_epochs))


def make_learner(
    scenario: Scenario,
    run: Run,
    network: Network | None,
    seed: int,
    threads: int | None,
    teacher: Teacher | None = None,
    done: int = 0,
) -> Any:
    """A `Learner`, or Stable-Baselines3's PPO.

    Its learning rate follows its count of steps, so it runs on when it takes over from a learner before it.
    """
    recipe = run.recipe
    scenario = shortened(scenario, recipe)
    learner: Any
    if recipe.evolves_at(done):
        learner = EvolutionLearner(training_env(scenario, 2, threads, group_size=2), run, network, seed)
    elif recipe.learner == "value":
        learner = ValueLearner(training_env(scenario.replace(link_values=True), 1, threads), run, network, seed)
    elif recipe.learner == "imitation":
        learner = ImitationLearner(LinkEnv(**scenario.model_dump()), run, network, seed, teacher or recipe.teacher)
    elif recipe.learner == "credit":
        learner = CreditLearner(training_env(scenario, recipe.envs, threads), run, network, seed)
    else:
        learner = make_ppo(scenario, run, network, seed, threads)
    learner.lr_schedule = lambda _: recipe.rate_after(learner.num_timesteps)
    learner.num_timesteps = done
    return learner


def check_learnable(simulator: Simulator, recipe: Recipe) -> None:
    """Refuse a scenario that the recipe's learner cannot learn, or not in the memory that there is."""
    if recipe.learner == "credit" and simulator.radio.terminals:
        raise InputError(
            "The credit learner swaps the links of sided antennas, and cannot learn with "
            f"terminals={simulator.radio.terminals}. Use the learner value or ppo."
        )
    if (recipe.learner == "value" or recipe.per_link) and not simulator.has_link_values:
        raise InputError(
            f"This recipe needs link values, and the objective {simulator.objective.name} has none. "
            "Use the recipe ppo-mesh or evolution, which learn from the reward alone."
        )
    # A rough count of the bytes for each slot that a learner and its environments hold at their peak.
    layout = Layout(simulator)
    observation = 4 * (2 * len(layout.link_features) + 4)
    for_gradients = 4 * 2 * recipe.width * 4 * recipe.rounds  # four arrays of both ends' states in each round
    kept = 3 * recipe.rollout_epochs * observation if recipe.learner == "ppo" else 4 * observation + 48 * recipe.trials
    playing = 4 * observation * (recipe.envs + recipe.validation_episodes)
    keyword = "rollout_epochs" if recipe.learner == "ppo" else "trials"
    check_memory(
        layout.capacity * (recipe.envs * (for_gradients + kept) + playing),
        f"Training with envs={recipe.envs} on {layout.capacity:,} slots",
        f"In the recipe, lower envs, width, rounds, {keyword} or validation_episodes.",
    )
