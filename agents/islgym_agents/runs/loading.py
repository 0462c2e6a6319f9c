"""Opening a shipped agent, a run folder or a saved model."""

import io
import os
import zipfile
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from islgym.envs import link_env
from islgym.observation import Layout
from islgym.support import InputError, expand_home, unknown, validated
from islgym_agents.policies.actor_critic import FORMAT
from islgym_agents.policies.design import Design
from islgym_agents.policies.link_policy import LinkPolicy
from islgym_agents.policies.own_network import Network
from islgym_agents.runs.checkpoint import BEST, load_weights, part, read_checkpoint
from islgym_agents.runs.folder import NAMES, TRAINED
from islgym_agents.runs.run import read_run

MAX_WEIGHTS_BYTES = 1_000_000_000


def load(name: str | os.PathLike[str], env: Any, network: Network | None = None) -> LinkPolicy:
    """Open an agent as a policy. No code in a file is run, and nothing that a file names is imported.

    Args:
        name: A shipped agent, one of `NAMES`; or a run folder, which gives its best checkpoint; or the file in which
            Stable-Baselines3 has saved a model with a `LinkActorCritic` or a `MaskableLinkActorCritic`.
        env: Where it is to play. The constellation may be any, but the features that the agent reads must be shown.
        network: The network of your own that it was trained with, as a class or as "module:Class". It is given the
            arguments that it had then.

    Returns:
        A policy whose `predict(observation)` gives (scores, None), for one observation or a batch.
    """
    design, weights = read_agent(name)
    layout = env.layout if isinstance(getattr(env, "layout", None), Layout) else link_env(env).layout
    policy = design.make_policy(layout.observation_space(), network)
    load_weights(policy, weights, name)
    policy.set_training_mode(False)
    return policy


def read_agent(name: str | os.PathLike[str]) -> tuple[Design, dict[str, Tensor]]:
    """How an agent's policy is made, and its weights."""
    path = TRAINED / str(name) if name in NAMES else expand_home(Path(name))
    if not os.path.exists(path):  # noqa: PTH110, which takes any text
        raise unknown("agent", os.fspath(name), [*NAMES, "a run folder", "a saved model's zip file"])
    if path.is_file():
        return _read_model(path)
    run = read_run(path)
    state = read_checkpoint(path, run)
    return run, part(state, f"{BEST}policy/") or part(state, "policy/")


def steps_of(folder: Path) -> tuple[int, int]:
    """How many steps a run has done, and how many it is meant to do."""
    run = read_run(folder)
    return int(read_checkpoint(folder, run)["steps"]), run.recipe.steps


def _read_model(path: Path) -> tuple[Design, dict[str, Tensor]]:
    """Stable-Baselines3's own `load` unpickles the model's settings. This reads only the policy's state."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.getinfo("policy.pth").file_size > MAX_WEIGHTS_BYTES:
                raise ValueError(f"its weights take more than {MAX_WEIGHTS_BYTES:,} bytes")
            # With weights_only, torch builds tensors and plain data, and refuses anything else.
            state = torch.load(io.BytesIO(archive.read("policy.pth")), "cpu", weights_only=True)
    except Exception as error:  # damage shows itself in many ways
        cause = str(error) if isinstance(error, OSError | ValueError | zipfile.BadZipFile) else "no weights can be read"
        raise InputError(f"{path} is damaged, or is not a model that Stable-Baselines3 saved: {cause}.") from None
    label = state.get("_extra_state") if isinstance(state, dict) else None
    if not isinstance(label, dict) or not isinstance(label.get("design"), dict):
        raise InputError(
            f"{path} is a model whose policy is not a LinkActorCritic. Only Stable-Baselines3's own load can open "
            "it, and that runs code from the file."
        )
    if label.get("islgym") != FORMAT:
        raise InputError(f"{path} has format {label.get('islgym')!r:.20}, and this islgym reads {FORMAT}: upgrade it.")
    try:
        return validated(Design, label["design"]), part(state, "actor.")
    except InputError as error:
        raise InputError(f"{path} is damaged: {error}") from None
