"""What is measured of one policy in one episode."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from islgym.envs import LinkEnv, Step
from islgym.support import Bools, Ints


class Metrics(NamedTuple):
    """Each is a mean over the episode's epochs, but for the percentile."""

    sum_mbps: float
    decision_ms: float
    links_made: float
    links_changed: float
    interference_loss: float  # the share of the interference-free sum that is lost
    p5_link_mbps: float  # over both directions of every link made, net of set-up time
    connected: float  # the share of epochs


def measure(env: LinkEnv, steps: Iterable[Step], untimed: int = 0) -> Metrics:
    """The metrics of an episode's steps. The first `untimed` decisions are left out of the decision time."""
    working_column = env.layout.satellite_features.index("working")
    numbers, partners, rates_mbps, working = [], [], [], []
    for step in steps:
        info = step.info
        counts = info["links_made"], info["links_changed"]
        numbers.append((step.decision_s, step.reward, info["interference_free_mbps"], *counts))
        partners.append(info["partner"])
        rates_mbps.append(info["rate_mbps"])
        working.append(step.observation["satellites"][:, working_column] > 0)
    table, partner = np.array(numbers), np.array(partners)
    sum_mbps, free_mbps, made, changed = table[:, 1:].mean(axis=0).tolist()
    link_mbps = np.array(rates_mbps)[partner >= 0]
    return Metrics(
        sum_mbps=sum_mbps,
        decision_ms=1e3 * float(table[untimed:, 0].mean()),
        links_made=made,
        links_changed=changed,
        interference_loss=max(1 - sum_mbps / free_mbps, 0.0) if free_mbps else 0.0,
        p5_link_mbps=float(np.percentile(link_mbps, 5)) if len(link_mbps) else 0.0,
        connected=float(is_connected(env.simulator.plane, partner, np.array(working)).mean()),
    )


def is_connected(plane: Ints, partner: Ints, working: Bools) -> Bools:
    """For each epoch, whether its links and the planes' rings join all working satellites.

    `partner` is (epochs, satellites, 2) and `working` is (epochs, satellites). All epochs make one graph, since a
    search of each would cost more than its step.
    """
    epochs, satellites = working.shape
    following = np.arange(1, satellites + 1)
    is_last = np.diff(plane, append=-1) != 0
    following[is_last] = np.searchsorted(plane, plane[is_last])
    ring = np.where(working & working[:, following], following, -1)
    neighbours = np.dstack([partner, ring])
    epoch, satellite, _ = np.nonzero(neighbours >= 0)
    edges = epoch * satellites + satellite, epoch * satellites + neighbours[neighbours >= 0]
    graph = coo_array((np.ones(len(epoch)), edges), shape=(working.size, working.size))
    part = connected_components(graph, directed=False)[1].reshape(epochs, satellites)
    one_part: Bools = part.max(axis=1, where=working, initial=-1) == part.min(axis=1, where=working, initial=part.size)
    return one_part
