"""Policies that have weights: shipped agents, run folders and saved models. Importing this imports torch."""

import os
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import gymnasium as gym
from stable_baselines3.common.save_util import load_from_zip_file

import islgym
import islgym_agents
from islgym.envs import Policy
from islgym.support import InputError
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network, network_name
from islgym_agents.runs.loading import read_agent


def load_trained(
    source: str | os.PathLike[str], env: gym.Env[Any, Any], networks: list[Network], run_model_code: bool
) -> Policy:
    try:
        design = read_agent(source)[0]
    except InputError as error:
        if not zipfile.is_zipfile(source):
            raise
        if run_model_code:
            return _unpickled(Path(source), env)
        raise InputError(
            f"{error} If you trust the file, give --run-model-code, or in Python load the model and pass it."
        ) from None
    return islgym_agents.load(source, env, _network_for(design, networks) if design.network and networks else None)


def _network_for(design: Design, networks: list[Network]) -> Network:
    """The one of the caller's networks that has the name which a run has stored. Its module may have been renamed."""
    wanted = str(design.network)
    names = [str(network_name(network)) for network in networks]
    alike = [number for number, name in enumerate(names) if name == wanted]
    alike = alike or [number for number, name in enumerate(names) if name.split(":")[-1] == wanted.split(":")[-1]]
    if len({names[number] for number in alike}) == 1 and (len(alike) == 1 or design.network_arguments is not None):
        for number in alike:  # one class may be given several times, with other arguments
            with suppress(InputError):
                return design.own_network(networks[number])
        return networks[alike[0]]
    if len(networks) > 1:
        raise InputError(
            f"It was trained with the network {wanted!r:.80}, and exactly one of those given must have that name: "
            f"{', '.join(names)}."
        )
    warnings.warn(f"A run that was trained with the network {wanted!r:.80} is played with {names[0]!r}.", stacklevel=1)
    return networks[0]


def _unpickled(file: Path, env: gym.Env[Any, Any]) -> Policy:
    """A zip file does not say which algorithm saved it, so only the policy is built, as every algorithm builds it."""
    try:
        data, weights, _ = load_from_zip_file(file, device="cpu")
        assert data is not None
        keywords = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
        model = data["policy_class"](data["observation_space"], data["action_space"], lambda _: 0.0, **keywords)
        model.load_state_dict(weights["policy"])
    except Exception as error:  # the file's own code may raise anything
        raise InputError(f"{file} cannot be opened as a Stable-Baselines3 model: {error!r:.300}") from None
    model.set_training_mode(False)
    _warn_if_normalised(data)
    by_link = isinstance(model.action_space, gym.spaces.Discrete)
    played = islgym.LinkByLink(env) if by_link else env
    if _shapes(model.observation_space) != _shapes(played.observation_space):
        raise InputError(
            f"{file} was trained on other observations than this scenario's. If a wrapper changed them, "
            "name a module:factory that adapts the model."
        )
    policy: Policy = islgym.FromSequential(model) if by_link else model
    return policy


def with_statistics(model: Any) -> Policy:
    """A Stable-Baselines3 model, which is shown observations as its `VecNormalize` showed them in training."""
    normaliser = model.get_vec_normalize_env()
    if normaliser is None:
        _warn_if_normalised(vars(model))
    return _Normalised(model, normaliser) if normaliser and normaliser.norm_obs else model


class _Normalised:
    def __init__(self, model: Any, normaliser: Any) -> None:
        self._model = model
        self._normaliser = normaliser

    def predict(self, observation: Any, *arguments: Any, **keywords: Any) -> Any:
        return self._model.predict(self._normaliser.normalize_obs(observation), *arguments, **keywords)


def _warn_if_normalised(attributes: dict[str, Any]) -> None:
    """A saved model has lost the statistics, but under `VecNormalize` it keeps an observation from before them."""
    if attributes.get("_last_original_obs") is not None:
        warnings.warn(
            "A model that was trained under VecNormalize is played without its statistics. Unless norm_obs was False, "
            "pass PPO.load(model_file, VecNormalize.load(statistics_file, envs)) in Python.",
            stacklevel=1,
        )


def _shapes(space: gym.Space[Any]) -> object:
    return {key: part.shape for key, part in space.items()} if isinstance(space, gym.spaces.Dict) else space.shape
