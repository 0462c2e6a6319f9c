"""Simulated annealing on the epoch's true objective. For the sum of rates, interference included, it is compiled."""

from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field, NonNegativeInt

from islgym.envs import Action
from islgym.objectives import SumOfRates
from islgym.observation import Observation
from islgym.physics import WEAKEST_INR, Links, RunningRates, halves_by_antenna, link_of, running_rates, toggle, worth
from islgym.support import Bools, Floats, Ints, formula, kernel
from islgym_baselines.matcher import generator_for
from islgym_baselines.rates.max_weight import heaviest_matching
from islgym_baselines.search.local import climb
from islgym_baselines.search.starts import Improver
from islgym_baselines.traffic.long_links import LongLinks

WALKS = 10  # from each antenna in a sweep
LONGEST_WALK = 16  # links dropped and made
PATIENCE = 0.3  # a walk is given up when it is behind by more than this share of a link
LAST_TEMPERATURE = 0.15  # beside the first
NEGLIGIBLE = 0.04  # couplings are left out if their INR is below this times the share that interference takes
MOVES = 40  # in a sweep under another objective, for which every move is judged in full


class Anneal(Improver):
    """Starts from max-weight's matching or from `start`'s, and never does worse in the epoch than that or greedy's."""

    name = "anneal"
    needs_sides = True
    most_slots = 20_000

    def __init__(
        self,
        env: gym.Env[Any, Any],
        sweeps: Annotated[int, Field(ge=0, le=10**6)] = 50,
        temperature: Annotated[float, Field(ge=0, le=1000)] = 1.0,
        seed: NonNegativeInt = 0,
        start: Any = None,
    ) -> None:
        super().__init__(env)
        self._temperatures = temperature * np.linspace(1, LAST_TEMPERATURE, sweeps)
        self._seed = seed
        self._from_exact = not (start or self.simulator.about_traffic)
        if not self._from_exact:
            self.start_from(start or LongLinks(env))

    def score(self, observation: Observation) -> Action:
        epoch = self.simulator.current()
        if self._from_exact:
            links = self.offered()
            start = heaviest_matching(links.ends, epoch.ready_shares(links.ends) * links.weight_mbps)
        else:
            links, start = self.starting_links(observation)
        improve = self._by_walks if isinstance(self.objective, SumOfRates) else self._by_moves
        found = improve(links, start, generator_for(observation, self._seed))
        # Greedy's comes first, to win a tie: if set-up takes the whole epoch, only it makes new links.
        choices = [links.ends[made] for made in (self.made_by(links.weight_mbps, links), start, found)]
        return self.action_for(observation, max(choices, key=lambda ends: self.objective.reward(epoch, ends)))

    def _by_walks(self, links: Links, start: Bools, rng: np.random.Generator) -> Bools:
        """Only what interference takes can be won, so that sets the temperature, and which couplings count."""
        epoch = self.simulator.current()
        ends = links.ends
        outcome = epoch.outcome(ends[start])
        lost_mbps = outcome.interference_free_mbps - outcome.sum_mbps
        if lost_mbps <= 1e-9 * outcome.sum_mbps and (self._from_exact or not len(ends)):
            return start
        floor = NEGLIGIBLE * lost_mbps / outcome.sum_mbps if lost_mbps > 0 else WEAKEST_INR
        rates = running_rates(epoch.radio, epoch.start, epoch.finish, epoch.history, ends, floor)
        return _anneal(rates, ends, start, self._temperatures * lost_mbps / max(start.sum(), 1), rng)

    def _by_moves(self, links: Links, start: Bools, rng: np.random.Generator) -> Bools:
        """The first temperature is a small share of what an ordinary link is worth."""
        evaluate = self.objective.evaluator(self.simulator.current(), links)
        fewer = start & (np.arange(len(start)) != np.flatnonzero(start)[::8, None])
        changes = abs(evaluate(fewer) - evaluate(start[None])) if len(fewer) else np.zeros(1)
        temperatures = np.repeat(self._temperatures, MOVES) * np.median(changes) / 30
        return climb(evaluate, links.ends, self.capacity, start, links.weight_mbps, temperatures, rng)


@kernel
def _anneal(rates: RunningRates, ends: Ints, start: Bools, temperatures: Floats, rng: np.random.Generator) -> Bools:
    """The best matching met in one sweep at each temperature.

    A good matching is left only by changing several links at once. So a move is a walk: drop a link, give its
    antenna another, drop the link that this displaces, and so on. Walks are judged by each link's worth when
    it was last looked at, which is quick, and the few that promise enough are then tried on the rates.
    """
    antennas = ends.max() + 1
    bounds, members = halves_by_antenna(ends, antennas)
    holder = np.full(antennas, -1)  # the link on each antenna
    for link in range(len(ends)):
        if start[link]:
            toggle(rates, link)
            _flip(holder, ends, link)
    best, above_best = start.copy(), 0.0
    estimate, walk = np.empty(len(ends)), np.empty(LONGEST_WALK, np.int64)
    for temperature in temperatures:
        for link in range(len(ends)):
            estimate[link] = worth(rates, link)
        for turn in range(WALKS * antennas):
            needed = -temperature * rng.standard_exponential()  # Metropolis's rule, drawn in advance
            length, gain = _walk(ends, bounds, members, estimate, holder, turn % antennas, needed, rng, walk)
            if length and gain > needed:
                gain = 0.0
                for step in range(length):
                    gain += toggle(rates, walk[step])
                for step in range(length):
                    if gain > needed:
                        estimate[walk[step]] = worth(rates, walk[step])
                    else:
                        toggle(rates, walk[step])
            if gain <= needed:
                for step in range(length - 1, -1, -1):
                    _flip(holder, ends, walk[step])
                continue
            above_best += gain
            if above_best > 0:
                best, above_best = rates.made.copy(), 0.0
    return best


@formula
def _walk(
    ends: Ints,
    bounds: Ints,
    members: Ints,
    estimate: Floats,
    holder: Ints,
    antenna: int,
    needed: float,
    rng: np.random.Generator,
    walk: Ints,
) -> tuple[int, float]:
    """Change `holder` from `antenna` on, until the estimated gain is above `needed` or out of reach.

    Returns how many links it wrote to `walk`, and that gain.
    """
    length, gain, dropped = 0, 0.0, holder[antenna]
    if dropped >= 0:
        _flip(holder, ends, dropped)
        walk[0], length, gain = dropped, 1, -estimate[dropped]
    while length == 0 or (dropped >= 0 and gain <= needed and length + 2 <= len(walk)):
        link = _draw(members, bounds[antenna], bounds[antenna + 1], estimate, dropped, rng.random())
        if link < 0 or gain + (1 + PATIENCE) * estimate[link] < needed:
            break
        far = ends[link, 0] + ends[link, 1] - antenna
        dropped = holder[far]
        if dropped >= 0:
            _flip(holder, ends, dropped)
            walk[length], length, gain = dropped, length + 1, gain - estimate[dropped]
            antenna = ends[dropped, 0] + ends[dropped, 1] - far
        _flip(holder, ends, link)
        walk[length], length, gain = link, length + 1, gain + estimate[link]
    return length, gain


@formula
def _draw(members: Ints, first: int, last: int, estimate: Floats, barred: int, uniform: float) -> int:
    """One of the links of members[first:last] but `barred`, with odds in proportion to its worth; or -1."""
    total = 0.0
    for place in range(first, last):
        total += max(estimate[link_of(members[place])], 0.0) * (link_of(members[place]) != barred)
    left = uniform * total
    for place in range(first, last):
        left -= max(estimate[link_of(members[place])], 0.0) * (link_of(members[place]) != barred)
        if left < 0:
            return int(link_of(members[place]))
    return -1


@formula
def _flip(holder: Ints, ends: Ints, link: int) -> None:
    """Free a link's antennas if it holds them, and otherwise give them to it."""
    holder[ends[link, 0]] = holder[ends[link, 1]] = -1 if holder[ends[link, 0]] == link else link
