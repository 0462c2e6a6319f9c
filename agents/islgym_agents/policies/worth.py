"""What a link is worth to an agent that has learned from link values, and what its ends forgo to hold it."""

import numpy as np
import torch
from torch import Tensor

from islgym_agents.networks.graph import Graph
from islgym_baselines.solvers.messages import pass_messages

UNTRAINED = (0.7, 1.0)  # the carry-over and the value, for each unit of weight
FOR_ANY_LINK = 0.05  # added to its worth, for each unit of weight: an idle terminal teaches nothing
MESSAGE_ROUNDS = 40
DAMPING = 0.5


def worth_terms(weights: Tensor, outputs: Tensor) -> Tensor:
    """Each link's carry-over, which is what holding it is worth in later epochs, and its value in this one.

    Args:
        weights: (links, 2), the features `weight` and `net_weight`.
        outputs: (links, 3), those of the policy's last layer.

    Returns:
        (links, 2), in units in which a link's value is, on average, its weight.
    """
    return weights * (outputs[:, :2] + outputs.new_tensor(UNTRAINED))


def forgone_for(graph: Graph, worth: Tensor) -> Tensor:
    """(links,): the worth of the other links that each link would displace from the matching of greatest worth."""
    forgone = np.zeros(graph.ends.shape)
    ends = graph.ends.numpy(force=True).astype(np.int32)
    capacity = graph.capacity.numpy(force=True).astype(np.uint8)
    pass_messages(ends, worth.numpy(force=True).astype(float), capacity, forgone, MESSAGE_ROUNDS, DAMPING)
    return torch.as_tensor(forgone[:, 0] + forgone[:, 1]).to(worth)
