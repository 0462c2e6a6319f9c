"""The `ppo` learner: Stable-Baselines3's PPO, unchanged, on the per-link view or on the reward alone."""

from stable_baselines3 import PPO

from islgym.scenario import Scenario
from islgym_agents.envs.vec_env import training_env
from islgym_agents.learning.soap import Soap
from islgym_agents.policies.actor_critic import LinkActorCritic
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network


def make_ppo(scenario: Scenario, design: Design, network: Network | None, seed: int, threads: int | None) -> PPO:
    """Stable-Baselines3's PPO with a `LinkActorCritic`."""
    recipe = design.recipe
    optimizer = {"optimizer_class": Soap} if recipe.optimizer == "soap" else {}
    rewards = {"group_size": recipe.group_size, "centre_rewards": True, "scale_rewards": True}
    # A reward that is centred on its group says little about a state, so returns are not drawn towards the critic.
    return PPO(
        LinkActorCritic,  # type: ignore[arg-type]
        training_env(scenario, recipe.envs, threads, **rewards),
        n_steps=recipe.rollout_epochs,
        batch_size=recipe.envs,
        n_epochs=recipe.passes,
        gamma=recipe.discount,
        gae_lambda=1.0,
        vf_coef=0.0,
        policy_kwargs={"design": design, "network": network, **optimizer},
        seed=seed,
        device="cpu",
    )
