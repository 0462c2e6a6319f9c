"""The learners that `train` offers, each made for one scenario."""

from typing import Any

from stable_baselines3 import PPO

from islgym.envs import LinkEnv
from islgym.observation import Layout
from islgym.scenario import Scenario
from islgym.support import InputError, check_memory
from islgym_agents.envs.vec_env import training_env
from islgym_agents.learning.evolution import Evolution
from islgym_agents.learning.imitation import Imitation, Teacher
from islgym_agents.learning.link_ppo import LinkPPO
from islgym_agents.learning.ppo import make_ppo
from islgym_agents.learning.soap import Soap
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network
from islgym_agents.recipes.recipe import Recipe


def shortened(scenario: Scenario, recipe: Recipe) -> Scenario:
    return scenario.replace(epochs=min(max(scenario.epochs, 2), recipe.episode_epochs))


def make_learner(
    scenario: Scenario,
    design: Design,
    network: Network | None,
    seed: int,
    threads: int | None,
    teacher: Teacher | None = None,
    done: int = 0,
) -> PPO:
    """Its learning rate follows its count of steps, so it runs on when it takes over from a learner before it."""
    recipe = design.recipe
    scenario = shortened(scenario, recipe)
    optimizer = {"optimizer_class": Soap} if recipe.optimizer == "soap" else {}
    settings: dict[str, Any] = {"n_epochs": recipe.passes, "seed": seed}
    model: PPO
    if recipe.evolves_at(done):
        env = training_env(scenario, 2, threads, group_size=2)
        keywords = design.policy_keywords(env.observation_space, network) | optimizer
        model = Evolution(env, policy_kwargs=keywords, **settings)
    elif recipe.learner == "imitation":
        plain = LinkEnv(**scenario.model_dump())
        keywords = design.policy_keywords(plain.observation_space, network) | optimizer
        model = Imitation(plain, teacher or recipe.teacher, recipe, policy_kwargs=keywords, **settings)
    elif recipe.learner == "credit":
        if scenario.terminals:
            raise InputError(
                f"The credit learner swaps the links of sided antennas, and cannot learn with terminals="
                f"{scenario.terminals}. Use the learner imitation or ppo."
            )
        env = training_env(scenario, recipe.envs, threads)
        keywords = design.policy_keywords(env.observation_space, network) | optimizer
        model = LinkPPO(env, trials=recipe.trials, policy_kwargs=keywords, **settings)
    else:
        model = make_ppo(scenario, design, network, seed, threads)
    model.lr_schedule = lambda _: recipe.rate_after(model.num_timesteps)
    model.num_timesteps = done
    return model


def check_training_memory(layout: Layout, recipe: Recipe) -> None:
    """From a rough count of the bytes for each slot that a learner and its environments hold at their peak."""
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
