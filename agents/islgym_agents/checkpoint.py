"""A run's checkpoint: weights and the optimiser's state in one safetensors file, replaced whole or not at all."""

import hashlib
import json
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from islgym.support import InputError, write_whole
from islgym_agents.policy import LinkPolicy
from islgym_agents.run import Run

CHECKPOINT_FILE = "checkpoint.safetensors"


def save_checkpoint(folder: Path, run: Run, policy: LinkPolicy, steps: int) -> None:
    tensors = {f"policy/{name}": tensor for name, tensor in policy.state_dict().items()}
    for number, state in policy.optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{number}/{name}": tensor for name, tensor in state.items()}
    tensors = {name: tensor.clone(memory_format=torch.contiguous_format) for name, tensor in tensors.items()}
    tensors["steps"] = torch.tensor(steps)
    label = json.dumps({"run": run.id, "sha256": _digest(tensors)})
    write_whole(folder / CHECKPOINT_FILE, save(tensors, {"islgym": label}))


def restore_checkpoint(folder: Path, run: Run, policy: LinkPolicy) -> int:
    """Put the weights into `policy`, and the state into its optimiser if it has one. Returns the steps done."""
    path = folder / CHECKPOINT_FILE
    tensors = _read(path, run)
    weights = {name.removeprefix("policy/"): tensor for name, tensor in tensors.items() if name.startswith("policy/")}
    try:
        policy.load_state_dict(weights)
    except RuntimeError as error:
        raise InputError(f"{path} does not fit the network: {' '.join(str(error).split()):.300}") from None
    if hasattr(policy, "optimizer"):
        state: dict[int, dict[str, Tensor]] = {}
        for name, tensor in tensors.items():
            if name.startswith("optimizer/"):
                _, number, key = name.split("/")
                state.setdefault(int(number), {})[key] = tensor
        policy.optimizer.load_state_dict(policy.optimizer.state_dict() | {"state": state})
    return int(tensors["steps"])


def _read(path: Path, run: Run) -> dict[str, Tensor]:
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
