"""Where the time of a step goes."""

from collections import defaultdict
from collections.abc import Callable
from time import perf_counter
from typing import Any, TypeVar

import islgym
import islgym_baselines
from islgym.envs import link_env
from islgym.matching import match
from islgym.observation import Spared, merits, prune
from islgym.physics import best_aims, deliver, find_candidates

Result = TypeVar("Result")


def stage_seconds(name: str, epochs: int) -> dict[str, float]:
    """The mean time of each stage of a step under greedy, and of the whole.

    A step runs its stages in a few compiled calls, which cannot be timed from within. So each epoch is also done stage
    by stage on a simulator of its own. That costs a few microseconds for each call, and in a small constellation
    also the directions that a real step works out only once. So `rest`, which is what is left over, may be negative.
    """
    env, simulator = islgym.make(name), islgym.Simulator(name)
    policy, batch, radio = islgym_baselines.make("greedy", env), link_env(env).batch, simulator.radio
    layout, objective = batch.layout, simulator.objective
    spent_s: dict[str, float] = defaultdict(float)

    def timed(stage: str, function: Callable[..., Result], *arguments: Any) -> Result:
        began = perf_counter()
        result = function(*arguments)
        spent_s[stage] += perf_counter() - began
        return result

    observation, _ = env.reset(seed=0)
    scratch = {key: rows.copy() for key, rows in batch.observation.items()}
    for epoch in range(-1, epochs):
        if epoch == 0:
            spent_s.clear()  # the first epoch loads the kernels
        ephemeris, before = timed("orbits", simulator.episode.ephemeris, simulator.epoch), simulator.partner
        found = timed("candidates", find_candidates, radio, *ephemeris)
        spared = Spared(before, batch.state().grid[0])
        merit = timed("pruning", merits, radio.terminals, found, ephemeris[0], simulator.keeps_long_links)
        kept = timed(
            "pruning", prune, radio.terminals, found, merit, simulator.episode.capacity, spared, layout.capacity
        )
        ends, weight = found.ends[kept], found.weight_mbps[kept]
        for group in layout.groups:
            timed("features", group.fill, 0, 1, batch.state(), batch.simulators, scratch)
        action, _ = timed("policy", policy.predict, observation)
        made = ends[timed("matching", match, ends, weight, action[: len(ends)].astype(float), before.size)]
        aims = timed("beams", best_aims, radio, *ephemeris, made)
        outcome = timed("rates", deliver, radio, *ephemeris, made, aims, simulator.history)
        if simulator.about_traffic:
            timed("traffic", objective.evaluate, simulator.current(), outcome)
        simulator.advance(outcome.partner)
        observation = timed("whole_step", env.step, action)[0]
    whole_s = spent_s.pop("whole_step") + spent_s["policy"]
    spent_s |= {"rest": whole_s - sum(spent_s.values()), "whole_step": whole_s}
    return {stage: total_s / epochs for stage, total_s in spent_s.items()}
