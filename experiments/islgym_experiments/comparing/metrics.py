"""What is measured of one policy in one episode. The memory that it takes does not grow with the episode."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from time import perf_counter
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

import islgym
import islgym_baselines
from islgym.envs import Policy, link_env
from islgym.physics import HORIZON
from islgym.scenario import Scenario
from islgym.simulation import Snapshot
from islgym.support import Bools, Ints, formula, kernel
from islgym_experiments.comparing.options import Options
from islgym_experiments.comparing.saved_links import rows_of
from islgym_experiments.comparing.traffic import TrafficMeter
from islgym_experiments.results.measures import OF_PATHS
from islgym_experiments.results.results import LinkSample

MAX_LINK_RATES = 1_000_000  # for the percentile; an episode with more gives it every second epoch, or third, ...
SAMPLE_EPOCH = 9  # or the last one: late enough for set-up time to have shaped the links
IDEAL_EPOCHS_FOR_BOUND = 3
DAY_S = 86_400
FROM_INFO = ("sum_mbps", "interference_free_mbps", "links_made", "links_changed")
TIMES = ("decision_ms", "step_ms")


class Measured(NamedTuple):
    fields: dict[str, Any]  # of a `Row`
    sample: LinkSample
    links: bytes  # the rows of a file of links, if that is asked for


class _Stopwatch(gym.Wrapper[Any, Any, Any, Any]):
    step_s = 0.0

    def step(self, action: Any) -> Any:
        began = perf_counter()
        result = self.env.step(action)
        self.step_s = perf_counter() - began
        return result


def ideal_epochs(scenario: Scenario, options: Options) -> set[int]:
    """The evenly spaced epochs to route ideally. A bound on throughput needs some, to tell routing from topology."""
    for_bound = IDEAL_EPOCHS_FOR_BOUND if options.bound and scenario.objective == "throughput" else 0
    marks = min(options.ideal_routing or for_bound, scenario.epochs)
    return {scenario.epochs * mark // (marks + 1) for mark in range(1, marks + 1)}


def measure(env: gym.Env[Any, Any], policy: Policy, seed: int, options: Options, untimed: int = 0) -> Measured:
    """Play episode `seed`. The first `untimed` epochs are left out of the times."""
    plain = link_env(env)
    scenario = plain.scenario
    stride = math.ceil(2 * plain.layout.satellites * scenario.epochs / MAX_LINK_RATES)
    sampled = min(SAMPLE_EPOCH, scenario.epochs - 1)
    # A link may have been setting up for several epochs.
    first_shown = sampled - max(math.ceil(scenario.setup_s / scenario.period_s), 1)
    sums: defaultdict[str, float] = defaultdict(float)
    counts: Counter[str] = Counter()
    per_epoch: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
    link_mbps = array("d")
    shown = {}
    links = bytearray()
    routed = options.traffic or options.ideal_routing or plain.simulator.about_traffic
    meter = TrafficMeter(scenario.epochs) if routed else None
    for shot, values, occasional in _epochs(env, policy, seed, meter, ideal_epochs(scenario, options)):
        for name, value in (values | occasional).items():
            belongs = values["latency_ms"] > 0 if name in OF_PATHS else name not in TIMES or shot.epoch >= untimed
            sums[name] += value * belongs
            counts[name] += belongs
        for name, value in values.items() if options.per_epoch else ():
            per_epoch[name].append(value)
        if shot.epoch % stride == 0:
            link_mbps.frombytes(shot.rate_mbps.astype(float).tobytes())
        if options.save_links:
            links += rows_of(shot.episode, shot.epoch, shot.pairs)
        if first_shown <= shot.epoch <= sampled:
            shown[shot.epoch] = " ".join(map(str, shot.ends.ravel().tolist()))

    fields: dict[str, Any] = {name: total / max(counts[name], 1) for name, total in sums.items()}
    free_mbps = fields.pop("interference_free_mbps")
    fields["interference_loss"] = max(1 - fields["sum_mbps"] / free_mbps, 0.0) if free_mbps else 0.0
    fields["p5_link_mbps"] = float(np.percentile(link_mbps, 5)) if link_mbps else 0.0
    fields |= meter.fields() if meter else {}
    ends = shown.pop(sampled)
    before = shown.pop(sampled - 1, "")
    sample = LinkSample(epoch=sampled, ends_before=before, ends=ends, ends_earlier=list(shown.values()))
    return Measured(fields | {"per_epoch": dict(per_epoch)}, sample, bytes(links))


def _is_connected(edges: Ints, working: Bools) -> bool:
    """Whether the (n, 2) `edges` join all working satellites."""
    return bool(working.sum() - _joins(edges[working[edges].all(axis=1)], np.arange(len(working))) == 1)


@kernel
def _joins(edges: Ints, parent: Ints) -> int:
    """How many edges join two pieces, by union-find. SciPy's search costs more than a step."""
    joins = 0
    for edge in range(len(edges)):
        first, second = _root(parent, edges[edge, 0]), _root(parent, edges[edge, 1])
        parent[first] = second
        joins += first != second
    return joins


@formula
def _root(parent: Ints, satellite: int) -> int:
    while parent[satellite] != satellite:
        parent[satellite] = parent[parent[satellite]]
        satellite = parent[satellite]
    return satellite


def _epochs(
    env: gym.Env[Any, Any], policy: Policy, seed: int, meter: TrafficMeter | None, ideal: set[int]
) -> Iterator[tuple[Snapshot, dict[str, float], dict[str, float]]]:
    """Each epoch, with the values that all have and those that only some have.

    All is read from the environment, and nothing from the observation, which the policy may have written to.
    """
    plain = link_env(env)
    scenario = plain.scenario
    timed = _Stopwatch(env)
    held = 0
    for number, step in enumerate(islgym.rollout(timed, policy, seed)):
        shot = plain.snapshot()
        values = {"reward": step.reward, **{name: step.info[name] for name in FROM_INFO}}
        values |= {"decision_ms": 1e3 * step.decision_s, "step_ms": 1e3 * timed.step_s}
        values |= meter.add(shot) if meter else {}
        edges = np.concatenate([shot.pairs, shot.rings], dtype=np.int64)
        values["connected"] = _is_connected(edges, shot.ephemeris[0, :, HORIZON] >= 0)
        occasional = {}
        if number:
            new = values["links_changed"]
            terminals = shot.episode.capacity.sum() or 1
            occasional["acquisitions_per_day"] = 2 * new / terminals * DAY_S / scenario.period_s
            occasional["links_dropped"] = held + new - values["links_made"]
        elif scenario.warm_start:
            values["links_changed"] = 0
        held = values["links_made"]
        if number in ideal:
            occasional["single_path_mbps"] = values["throughput_mbps"]
            occasional["ideal_mbps"] = islgym_baselines.ideal_throughput(shot)
        yield shot, values, occasional
