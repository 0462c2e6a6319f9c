"""The `ppo` learner: Stable-Baselines3's PPO, unchanged, on the per-link view or on the reward alone."""

import math
from typing import Any

from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.type_aliases import Schedule

from islgym.scenario import Scenario
from islgym.support import InputError
from islgym_agents.envs.per_link import BID_PER_ACTION, PerLinkVecEnv
from islgym_agents.envs.vec_env import LinkVecEnv, training_env
from islgym_agents.learning.soap import Soap
from islgym_agents.policies.actor_critic import LinkActorCritic
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network
from islgym_agents.policies.per_link import PerLinkPolicy, mlp_keywords


def make_ppo(scenario: Scenario, design: Design, network: Network | None, seed: int, threads: int | None) -> Any:
    """Stable-Baselines3's PPO with a `LinkActorCritic`, or a `PerLinkPPO` if the recipe says `per_link`."""
    recipe = design.recipe
    optimizer = {"optimizer_class": Soap} if recipe.optimizer == "soap" else {}
    if recipe.per_link and network is not None:
        raise InputError("network: with per_link each link is seen alone, and no Graph. Use the recipe ppo-mesh.")
    if recipe.per_link:
        return PerLinkPPO(scenario, design, seed, optimizer)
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


class PerLinkPPO:
    """PPO with "MlpPolicy" on the per-link view. PPO counts a step for each link, and this one for each epoch."""

    lr_schedule: Schedule

    def __init__(self, scenario: Scenario, design: Design, seed: int, optimizer: dict[str, Any]) -> None:
        recipe = design.recipe
        names = design.link_features, design.satellite_features
        view = PerLinkVecEnv(scenario, shown=names, split=scenario.split)
        self.num_timesteps = 0
        self.lr_schedule = lambda _: recipe.learning_rate
        self.ppo = PPO(
            "MlpPolicy",
            view,
            lambda _: self.lr_schedule(0),
            n_steps=recipe.rollout_epochs,
            batch_size=view.num_envs * math.gcd(recipe.rollout_epochs, 2),
            n_epochs=recipe.passes,
            gamma=recipe.discount,
            gae_lambda=0.85,
            policy_kwargs=mlp_keywords(recipe.width) | optimizer,
            seed=seed,
            device="cpu",
        )
        self.env = view.network
        self.policy = PerLinkPolicy(self.ppo, self.env.observation_space)
        self.policy.noise = recipe.first_noise

    def learn(self, steps: int, callback: BaseCallback, **_: Any) -> None:
        """Whole rollouts, until so many epochs have been played or the callback stops it."""
        stop = self.num_timesteps + steps
        going = True

        def on_step(ppo_locals: dict[str, Any], _: Any) -> bool:
            nonlocal going
            self.num_timesteps += 1
            callback.update_locals({"infos": ppo_locals["infos"][:1]})
            going = callback.on_step()
            return going

        self.ppo.learn(0, reset_num_timesteps=False)  # begins the first episode
        callback.init_callback(self)  # type: ignore[arg-type]
        callback.on_training_start({}, {})
        while going and self.num_timesteps < stop:
            callback.on_rollout_start()
            self.ppo.policy.log_std.data.fill_(math.log(self.policy.noise / BID_PER_ACTION))
            self.ppo.learn(1, on_step, log_interval=10**18, reset_num_timesteps=False)

    def set_logger(self, logger: Logger) -> None:
        self.logger = logger
        self.ppo.set_logger(logger)

    def get_env(self) -> LinkVecEnv:
        return self.env
