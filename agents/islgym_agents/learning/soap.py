"""SOAP (Vyas and others, 2024): Adam, in the axes along which each matrix's gradients are uncorrelated.

The networks here are small, so that costs little, and they learn from far fewer steps than with Adam.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from islgym.support import Floats

AXES_EVERY = 20  # updates
LONGEST_SIDE = 512  # a larger matrix keeps its own axes, as under Adam
LONGEST_STEP = 10.0  # in learning rates. Along a new axis the mean square may be about 0, though the mean is not.


class Soap(torch.optim.Optimizer):
    """For parameters on the CPU. It works on NumPy's views of them, since torch's cost for each call would dominate."""

    def __init__(self, parameters: Iterable[Tensor], lr: float, betas: tuple[float, float] = (0.9, 0.99)) -> None:
        super().__init__(parameters, {"lr": lr, "betas": betas})

    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weights in group["params"]:
                if weights.grad is not None:
                    gradient = weights.grad.numpy().reshape(-1, weights.shape[-1] if weights.ndim else 1)
                    state = self.state[weights] = self.state[weights] or _first_state(gradient)
                    arrays = {key: tensor.numpy() for key, tensor in state.items()}
                    change = group["lr"] * _direction(gradient, arrays, *group["betas"])
                    weights.detach().numpy()[...] -= change.reshape(weights.shape)


def _first_state(gradient: Floats) -> dict[str, Tensor]:
    state = {"step": np.zeros(()), "mean": np.zeros(gradient.shape), "square": np.zeros(gradient.shape)}
    if max(gradient.shape) <= LONGEST_SIDE:
        for side, size in zip(("rows", "columns"), gradient.shape, strict=True):
            state |= {f"{side}_covariance": np.zeros((size, size)), f"{side}_axes": np.eye(size)}
    return {key: torch.from_numpy(array.astype(gradient.dtype)) for key, array in state.items()}


def _direction(gradient: Floats, state: dict[str, Floats], first: float, second: float) -> Floats:
    """Update the state in place, and return the step for a learning rate of 1."""
    state["step"] += 1
    state["mean"] += (1 - first) * (gradient - state["mean"])
    count = int(state["step"])
    mean = state["mean"]
    turned = "rows_axes" in state
    if turned:
        for side, matrix in (("rows", gradient), ("columns", gradient.T)):
            covariance = state[f"{side}_covariance"]
            covariance += (1 - second) * (matrix @ matrix.T - covariance)
            if (count < AXES_EVERY or count % AXES_EVERY == 0) and np.isfinite(covariance).all():
                state[f"{side}_axes"][:] = np.linalg.eigh(covariance.astype(np.float64))[1]
        left = state["rows_axes"]
        right = state["columns_axes"]
        gradient = left.T @ gradient @ right
        mean = left.T @ mean @ right
    state["square"] += (1 - second) * (gradient**2 - state["square"])
    direction = mean / (1 - first**count) / (np.sqrt(state["square"] / (1 - second**count)) + 1e-8)
    direction = direction.clip(-LONGEST_STEP, LONGEST_STEP)
    return np.asarray(left @ direction @ right.T if turned else direction)
