"""Policies that have weights: shipped agents, run folders and saved models. Importing this imports torch."""

import zipfile
from contextlib import suppress
from inspect import signature
from pathlib import Path
from typing import Any

import gymnasium as gym
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.save_util import load_from_zip_file

import islgym
import islgym_agents
from islgym.envs import Adapter, Policy
from islgym.support import InputError
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network, network_name
from islgym_agents.runs.loading import read_agent


def load_trained(source: str | Path, env: gym.Env[Any, Any], networks: list[Network], run_model_code: bool) -> Policy:
    try:
        design = read_agent(source)[0]
    except InputError as error:
        if not zipfile.is_zipfile(source):
            raise
        if run_model_code:
            return _in_its_view(_unpickled(Path(source)), env)
        raise InputError(
            f"{error} If you trust the file, give --run-model-code, or in Python load the model and pass it."
        ) from None
    return islgym_agents.load(source, env, _network_for(design, networks) if design.network and networks else None)


def as_trained(policy: Policy, env: gym.Env[Any, Any]) -> Policy:
    """A Stable-Baselines3 model, shown the observations as it saw them in training. Others are left as they are."""
    if isinstance(policy, BaseAlgorithm):
        return _in_its_view(policy, env, _needs_statistics(policy))
    adapted = getattr(policy, "_policies", ()) if isinstance(policy, Adapter) else ()
    if any(isinstance(model, BaseAlgorithm) and _needs_statistics(model) for model in adapted):
        raise InputError(
            f"{type(policy).__name__} would play the model without its VecNormalize. Pass the model itself, or adapt "
            "an object whose predict calls normalize_obs."
        )
    return policy


def _network_for(design: Design, networks: list[Network]) -> Network:
    """The one of the caller's networks that has the name which a run has stored. Its module may have been renamed."""
    wanted = str(design.network)
    named = [(str(network_name(network)), network) for network in networks]
    alike = [(name, network) for name, network in named if name == wanted]
    alike = alike or [(name, network) for name, network in named if name.split(":")[-1] == wanted.split(":")[-1]]
    if len(dict(alike)) != 1 or (len(alike) > 1 and design.network_arguments is None):
        raise InputError(
            f"It was trained with the network {wanted!r:.80}, and exactly one of those given must have that name: "
            f"{', '.join(name for name, _ in named)}."
        )
    for _, network in alike[1:]:  # one class may be given several times, with other arguments
        with suppress(InputError):
            return design.own_network(network)
    return alike[0][1]


def _unpickled(file: Path) -> Any:
    """A zip file does not say which algorithm saved it, so only the policy is built, as every algorithm builds it."""
    try:
        data, weights, _ = load_from_zip_file(file, device="cpu")
        assert data is not None
        keywords = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
        policy = data["policy_class"](data["observation_space"], data["action_space"], lambda _: 0.0, **keywords)
        policy.load_state_dict(weights["policy"])
    except Exception as error:  # the file's own code may raise anything
        raise InputError(f"{file} cannot be opened as a Stable-Baselines3 model: {error!r:.300}") from None
    policy.set_training_mode(False)
    _refuse_lost_statistics(data)
    return policy


def _in_its_view(model: Any, env: gym.Env[Any, Any], normalised: bool = False) -> Policy:
    """As a policy for the plain environment, whichever interface it was trained on."""
    if hasattr(model.observation_space, "link_features"):
        return islgym_agents.PerLinkPolicy(model, env.observation_space)  # which normalises by itself
    by_link = isinstance(model.action_space, gym.spaces.Discrete)
    played = islgym.LinkByLink(env) if by_link else env
    if _shapes(model.observation_space) != _shapes(played.observation_space):
        raise InputError(
            "It was trained on other observations than this scenario's. If a wrapper changed them, "
            "pass a class or a module:factory that adapts the model."
        )
    policy = _Normalised(model) if normalised else model
    return islgym.FromSequential(policy) if by_link else policy


def _shapes(space: gym.Space[Any]) -> object:
    return {key: part.shape for key, part in space.items()} if isinstance(space, gym.spaces.Dict) else space.shape


def _needs_statistics(model: BaseAlgorithm) -> bool:
    if normaliser := model.get_vec_normalize_env():
        return normaliser.norm_obs
    _refuse_lost_statistics(vars(model))
    return False


def _refuse_lost_statistics(model: dict[str, Any]) -> None:
    """Saving loses a `VecNormalize`, but a model that had one keeps an original observation beside the last it saw.

    If only rewards were normalised, that last one lies in islgym's bounded space, as no centred observation does.
    """
    if model.get("_last_original_obs") is None or hasattr(model["policy_class"], "reads_simulator"):
        return  # islgym's own policies refuse to learn from normalised observations
    space = model["observation_space"]
    seen = model.get("_last_obs")
    if not (isinstance(seen, dict) and space.contains({key: rows[0] for key, rows in seen.items()})):
        raise InputError(
            "It was trained under VecNormalize, whose statistics a saved model lacks. "
            "In Python, pass PPO.load(model_file, VecNormalize.load(statistics_file, envs))."
        )


class _Normalised:
    def __init__(self, model: Any) -> None:
        self._model = model

    def predict(self, observation: Any, action_masks: Any = None, **keywords: Any) -> Any:
        masks = {"action_masks": action_masks} if "action_masks" in signature(self._model.predict).parameters else {}
        return self._model.predict(self._model.get_vec_normalize_env().normalize_obs(observation), **keywords, **masks)
