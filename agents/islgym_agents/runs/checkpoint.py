"""A run's checkpoint: weights and the optimiser's state in one safetensors file, replaced whole or not at all."""

import hashlib
import json
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor, nn

from islgym.support import InputError, write_whole
from islgym_agents.policies.actor_critic import SharedActorCritic
from islgym_agents.runs.folder import CHECKPOINT_FILE
from islgym_agents.runs.run import Run

State = dict[str, Tensor]
BEST = "best/"  # before the names of the weights that validated best, and of their `score` and `steps`


def state_of(policy: Any) -> State:
    """All that a learner's policy needs to go on. Under "policy/" is the agent itself, whichever the learner."""
    state = {
        f"{prefix}{name}": tensor
        for prefix, module in _modules(policy).items()
        for name, tensor in module.state_dict().items()
    }
    for number, moments in policy.optimizer.state_dict()["state"].items():
        state |= {f"optimizer/{number}/{name}": tensor for name, tensor in moments.items()}
    return {name: tensor.clone(memory_format=torch.contiguous_format) for name, tensor in state.items()}


def restore_state(policy: Any, state: State, source: object) -> None:
    for prefix, module in _modules(policy).items():
        load_weights(module, part(state, prefix), source)
    moments: dict[int, State] = {}
    for name, tensor in part(state, "optimizer/").items():
        number, key = name.split("/")
        moments.setdefault(int(number), {})[key] = tensor
    policy.optimizer.load_state_dict(policy.optimizer.state_dict() | {"state": moments})


def load_weights(module: nn.Module, weights: State, source: object) -> None:
    try:
        module.load_state_dict(weights)
    except RuntimeError as error:
        raise InputError(f"{source} does not fit the network: {' '.join(str(error).split()):.300}") from None


def part(state: State, prefix: str) -> State:
    return {name.removeprefix(prefix): tensor for name, tensor in state.items() if str(name).startswith(prefix)}


def _modules(policy: Any) -> dict[str, nn.Module]:
    if isinstance(policy, SharedActorCritic):
        return {"policy/": policy.actor, "critic/": policy.critic}
    return {"policy/": policy}


def save_checkpoint(folder: Path, run: Run, state: State, counts: dict[str, int]) -> None:
    tensors = state | {name: torch.tensor(count) for name, count in counts.items()}
    label = json.dumps({"run": run.id, "sha256": _digest(tensors)})
    write_whole(folder / CHECKPOINT_FILE, save(tensors, {"islgym": label}))


def read_checkpoint(folder: Path, run: Run) -> State:
    path = folder / CHECKPOINT_FILE
    if not path.is_file():
        raise InputError(f"{path.parent} has no {path.name}. If its training was stopped, go on with --resume.")
    try:
        with safe_open(path, "pt") as file:
            label = json.loads((file.metadata() or {}).get("islgym", "null"))
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118, not a dict
    except (SafetensorError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is not a safetensors file: {error}.") from None
    if not isinstance(label, dict):
        raise InputError(f"{path} is not a checkpoint of islgym.")
    if label.get("run") != run.id:
        raise InputError(f"{path} is the checkpoint of another run, or is damaged.")
    if label.get("sha256") != _digest(tensors):
        raise InputError(f"{path} is damaged: its contents do not match their checksum.")
    return tensors


def _digest(tensors: dict[str, Tensor]) -> str:
    digest = hashlib.sha256()
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].reshape(-1).view(torch.uint8).numpy().tobytes())
    return digest.hexdigest()
