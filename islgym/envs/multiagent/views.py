"""From the plain observation to each satellite's own, and from their scores back to the plain action."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from islgym.envs.actions import checked_scores
from islgym.matching import decode
from islgym.observation import Layout, Observation, capacities_in, mirrored_columns
from islgym.physics import satellite_at, side_of
from islgym.support import Floats, InputError, Ints

HEADROOM = 4  # an agent's slots, over the mean number of links that a satellite can be offered


class Views:
    """Deals the candidates out to the satellites at their ends.

    A *seating* is a (links, 2) array: for each plain slot and each of its ends, the slot of that end's agent in
    which the link stands, or -1 at both ends if the link is not shown.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.agents = [f"satellite_{number}" for number in range(layout.satellites)]
        most = max(layout.satellites - 1, 1)
        self.slots = min(math.ceil(HEADROOM * 2 * layout.capacity / layout.satellites), most)
        # End 0 is the agent's own, so the link's second satellite sees the two ends' columns exchanged.
        self._exchanged = mirrored_columns(layout.link_features)

    def observation_space(self) -> spaces.Dict:
        plain: Any = self._layout.observation_space()
        satellites, links, rows = plain["satellites"], plain["links"], (self.slots, 1)
        return spaces.Dict(
            {
                "satellite": spaces.Box(satellites.low[0], satellites.high[0]),
                "links": spaces.Box(np.tile(links.low[0], rows), np.tile(links.high[0], rows)),
                "link_sides": spaces.Box(0, 1, (self.slots, 2), np.int8),
                "link_partner": spaces.Box(0, len(self.agents) - 1, (self.slots,), np.int32),
                "link_mask": spaces.Box(0, 1, (self.slots,), np.int8),
            }
        )

    def action_space(self) -> spaces.Box:
        return spaces.Box(-1.0, 1.0, (self.slots,), np.float32)

    def seat(self, plain: Observation) -> Ints:
        """Each satellite's links in falling order of weight. A full agent keeps greedy's and those that are up."""
        ends, shown = plain["link_ends"], np.flatnonzero(plain["link_mask"])
        pairs = self._pairs(plain)
        weight = self._layout.greedy_order(plain["links"])
        shown = shown[np.argsort(-weight[shown], kind="stable")]
        places = _places_in_queue(pairs[shown])
        if places.max(initial=0) >= self.slots:
            kept = plain["links"][:, self._layout.link_column("up")] > 0
            kept[decode(ends, weight, weight, capacities_in(plain))] = True
            order = np.argsort(~kept[shown], kind="stable")
            fits = _places_in_queue(pairs[shown[order]]).max(axis=1) < self.slots
            shown = shown[np.sort(order[fits])]
            places = _places_in_queue(pairs[shown])
        seating = np.full(ends.shape, -1)
        seating[shown] = places
        return seating

    def split(self, plain: Observation, seating: Ints) -> dict[str, Observation]:
        """Each agent's observation."""
        shown, shape = seating[:, 0] >= 0, (len(self.agents), self.slots)
        pairs, features = self._pairs(plain)[shown], plain["links"][shown]
        link_sides = side_of(plain["link_ends"][shown]) * (not self._layout.terminals)
        links, sides = np.zeros((*shape, features.shape[1]), np.float32), np.zeros((*shape, 2), np.int8)
        partner, mask = np.zeros(shape, np.int32), np.zeros(shape, np.int8)
        for own, other in ((0, 1), (1, 0)):
            at = pairs[:, own], seating[shown, own]
            links[at] = features[:, self._exchanged] if own else features
            sides[at], partner[at], mask[at] = link_sides[:, [own, other]], pairs[:, other], 1
        rows: Observation = {"link_mask": mask, "link_partner": partner, "link_sides": sides, "links": links}
        rows["satellite"] = plain["satellites"].copy()
        return {agent: {key: value[row] for key, value in rows.items()} for row, agent in enumerate(self.agents)}

    def merge(self, plain: Observation, seating: Ints, actions: Mapping[str, ArrayLike]) -> Floats:
        """The plain action. A link gets the lower of its ends' scores, so either can decline it."""
        if not isinstance(actions, Mapping):
            raise InputError(f"actions: must be a dict with each agent's scores, not {type(actions).__name__}.")
        self.check_agents("actions", actions)
        scores = np.empty((len(self.agents), self.slots))
        for row, agent in enumerate(self.agents):
            try:
                scores[row] = checked_scores(actions[agent], (self.slots,))
            except InputError as error:
                raise InputError(f"{agent}'s {error}") from None
        lower = scores[self._pairs(plain), seating].min(axis=1)
        return np.where(seating[:, 0] >= 0, lower, -1.0)

    def _pairs(self, plain: Observation) -> Ints:
        return np.asarray(satellite_at(self._layout.terminals, plain["link_ends"]))

    def check_agents(self, name: str, given: Mapping[str, object]) -> None:
        if odd := given.keys() ^ set(self.agents):
            agent = min(odd, key=str)
            fault = f"{agent!r} is no agent" if agent in given else f"{agent} is missing"
            raise InputError(f"{name}: {fault}. Give one for each of {self.agents[0]} to {self.agents[-1]}.")


def _places_in_queue(satellites: Ints) -> Ints:
    """For each entry, how many entries before it hold the same satellite."""
    flat = satellites.ravel()
    order = np.argsort(flat, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(flat)) - np.searchsorted(flat[order], flat[order])
    return places.reshape(satellites.shape)
