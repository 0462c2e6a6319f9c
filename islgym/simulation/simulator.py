"""The simulator without Gymnasium: hand it a matching, and get its rates."""

import warnings
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from islgym.episodes import DemandModel, Episode, Epoch
from islgym.matching import decode
from islgym.objectives import Valuer, make_objective
from islgym.orbits import Orbits, WalkerOrbits
from islgym.physics import (
    History,
    Links,
    Outcome,
    aged,
    ages,
    beams_of_aims,
    best_aims,
    deliver,
    ends_of,
    find_candidates,
    make_radio,
    no_partners,
    weigh,
)
from islgym.scenario import DEFAULT_ID, Scenario, Source, load_scenario
from islgym.simulation.checks import check_matching, checked_aims, checked_ends
from islgym.simulation.defaults import completed
from islgym.simulation.input_warnings import input_warnings
from islgym.simulation.polar_angle import Trial, try_angles
from islgym.support import Floats, InputError, Ints, whole_number
from islgym.traffic import Routes

MAX_AHEAD = 10_000  # all the positions in between are made too


class Simulator:
    """One constellation, epoch by epoch. It begins in episode 0 of the scenario's split.

    A matching is given as `ends`: an (n, 2) array of antenna numbers, 2·satellite + side, or with free terminals of
    satellite numbers. Its `beams` are the best ones unless given: (n, 2) beam numbers 1 … K for a Butler matrix, else
    (n, 2, 2) phase steps (β_az, β_pol). The arrays that it hands out are the caller's to change.

    Args:
        source: An id, a scenario file or a `Scenario`.
        **keywords: Those of `Scenario` to change.

    Attributes:
        scenario: The keywords, with the load and the polar angle filled in where they were left to be found.
        names: Each satellite's name.
        sites: The sites on the ground.
        objective: What an environment on this simulator rewards.
        about_traffic: Whether that depends on the traffic between the sites.
        epoch: The number of the epoch that is to be decided, from 0.
    """

    def __init__(self, source: Source = DEFAULT_ID, /, **keywords: Any) -> None:
        scenario = load_scenario(source, **keywords)
        self.orbits = _make_orbits(scenario)
        self._demand_model = DemandModel(scenario)
        self.scenario = completed(scenario, self.orbits, self._demand_model)
        self.radio = make_radio(self.scenario)
        self.names = self.orbits.names
        self.objective = make_objective(self.scenario)
        self.sites = self._demand_model.sites
        self.reset(0)
        self.about_traffic = self.objective.reads_traffic(self.current())
        for warning in input_warnings(self.episode, self.about_traffic):
            warnings.warn(warning, stacklevel=1)

    def twin(self) -> "Simulator":
        """Another simulator in the same state, which shares the orbits and sites that were read for this one."""
        other = copy(self)
        other.episode = copy(self.episode)
        other._current = None
        return other

    def reset(self, seed: int, phases_rad: ArrayLike | None = None, earth_angle_rad: float | None = None) -> None:
        """Begin an episode, with no links up.

        Args:
            seed: The episode's number.
            phases_rad: (planes,), to fix the placement of a Walker shell.
            earth_angle_rad: To fix how far the Earth has turned under it.
        """
        self.episode = Episode(self.scenario, self.orbits, self._demand_model, seed, phases_rad, earth_angle_rad)
        self._current: Epoch | None = None
        self.epoch = 0
        self._partner = no_partners(self.radio.terminals, len(self.names))
        self._age = np.zeros_like(self._partner)
        self._decided = self.history

    @property
    def reference(self) -> str:
        """The baseline that gains are measured against. With free terminals greedy is no rival."""
        return "grid" if self.radio.terminals else "greedy"

    @property
    def has_link_values(self) -> bool:
        """Whether the objective can say what each link adds to it."""
        return self._valuer is not None

    def link_values(self, epoch: Epoch, outcome: Outcome, ends: Ints) -> Floats:
        """(links,): what each of an outcome's links adds to the reward at the margin."""
        assert self._valuer is not None
        return self._valuer(epoch, outcome, ends)

    @cached_property
    def _valuer(self) -> Valuer | None:
        return self.objective.valuer(self._sample().current())

    def _sample(self) -> "Simulator":
        """A twin in an epoch that is the same whatever the episode and the split."""
        sample = self.twin()
        sample.scenario = self.scenario.replace(split="train")
        sample.reset(0)
        return sample

    @property
    def keeps_long_links(self) -> bool:
        """Whether pruning ranks by weight × length. A path of long links has few hops, and uses little capacity."""
        return self.scenario.pruning == "long" if self.scenario.pruning else self.about_traffic

    @property
    def plane(self) -> Ints:
        """(satellites,): each one's plane."""
        return self.orbits.plane.copy()

    @property
    def partner(self) -> Ints:
        """(satellites, sides or terminals): the satellite that each was linked to in the epoch before, or -1."""
        return self._partner.copy()

    @partner.setter
    def partner(self, partner: Ints) -> None:
        self._partner = np.array(partner, np.int32, order="C")
        self._current = None

    @property
    def history(self) -> History:
        """What this epoch inherits."""
        return History(self._partner, self._age, self.epoch)

    def reward_per_mbps(self) -> float:
        """About how much a link's weight counts in the reward. It is the same in every episode and split."""
        sample = self._sample()
        ends = sample.greedy()
        return self.objective.reward_per_mbps(sample.current(), Links(ends, sample.weights(ends)))

    def links(self, ahead: int = 0) -> Links:
        """All candidates, without pruning.

        Args:
            ahead: For an epoch so many later, as it is foreseen now.

        Returns:
            Their `ends`, (n, 2), and `weight_mbps`, (n,).
        """
        return find_candidates(self.radio, *self.ephemeris(ahead))

    def greedy(self) -> Ints:
        """The paper's Algorithm 1 in this epoch, without its step 13.

        Returns:
            The (n, 2) ends of its matching.
        """
        ends, weight = self.links()
        return ends[decode(ends, weight, weight, self.episode.capacity)]

    def ends(self, satellites: ArrayLike) -> Ints:
        """Find the ends of links.

        Args:
            satellites: (n, 2) satellite numbers.

        Returns:
            (n, 2): the antennas that face each other at this epoch's start, or with free terminals the satellites.
        """
        pairs = checked_ends(satellites, len(self.names), terminals=1, name="satellites")
        return ends_of(self.radio.terminals, self.ephemeris()[0], pairs)

    def weights(self, ends: ArrayLike, ahead: int = 0) -> Floats:
        """The sum of each link's two rates with the best beams, without interference or set-up time.

        Args:
            ends: (n, 2), of any links.
            ahead: For an epoch so many later.

        Returns:
            (n,) Mbit/s, with 0 for a link that cannot be made.
        """
        return weigh(self.radio, *self.ephemeris(ahead), self._checked(ends))

    def ages(self, ends: ArrayLike) -> Ints:
        """For how many epochs in a row links have been made.

        Args:
            ends: (n, 2), of any links.

        Returns:
            (n,) epochs, with 0 for a link that is not up.
        """
        return ages(self.radio.terminals, self.history, self._checked(ends))

    def best_beams(self, ends: ArrayLike) -> Ints | Floats:
        """The beams that give links their weights in this epoch.

        Args:
            ends: (n, 2), of any links.

        Returns:
            (n, 2) beam numbers for a Butler matrix, else (n, 2, 2) phase steps in units of π.
        """
        self._check_beams()
        aims = best_aims(self.radio, *self.ephemeris(), self._checked(ends))
        return beams_of_aims(self.radio, aims) if self.radio.fixed_beams else aims

    def rates(self, ends: ArrayLike, beams: ArrayLike | None = None) -> Outcome:
        """What a matching would deliver in this epoch. An invalid one raises an `InputError` that says why.

        Args:
            ends: (n, 2), of a matching.
            beams: By default the best.

        Returns:
            `partner`, `rate_mbps` and `sinr`, each (satellites, sides or terminals), and the sums and counts of `info`.
        """
        start, finish = self.ephemeris()
        links = self._checked(ends)
        check_matching(self.radio, start, finish, links, self.episode.capacity)
        aims = None
        if beams is not None:
            self._check_beams()
            aims = checked_aims(self.radio, beams, len(links))
        return deliver(self.radio, start, finish, links, aims, self.history)

    def route(self, ends: ArrayLike, beams: ArrayLike | None = None) -> Routes:
        """The traffic of this epoch's network with these links up.

        Args:
            ends: (n, 2), of a matching.
            beams: By default the best.

        Returns:
            `latency_ms`, `demand_mbps` and `delivered_mbps`, each (sites, sites), `load_mbps`, (n, 2), and the paths.
        """
        epoch = self.current()
        links = self._checked(ends)
        return epoch.route(links, epoch.full_rates_mbps(self.rates(ends, beams), links))

    def rings(self) -> Ints:
        """The fixed links within the planes in this epoch.

        Returns:
            (n, 2) satellites. The second of each is ahead of the first.
        """
        return self.current().rings.copy()

    def step(self, ends: ArrayLike, beams: ArrayLike | None = None) -> Outcome:
        """Make a matching's links, and go on to the next epoch.

        Args:
            ends: (n, 2), of a matching.
            beams: By default the best.

        Returns:
            What they deliver, as `rates` gives it.
        """
        outcome = self.rates(ends, beams)
        self.advance(outcome.partner.copy())
        return outcome

    def advance(self, partner: Ints) -> None:
        """Go on to the next epoch with these links up, unchecked."""
        self._decided = self.history
        self._age = aged(self.radio.terminals, self._partner, self._age, partner)
        self._partner = partner
        self.epoch += 1
        self._current = None

    def current(self) -> Epoch:
        """The epoch that is to be decided. What it works out is kept until the simulator goes on."""
        if self._current is None:
            self._current = Epoch(self.episode, self.history)
        return self._current

    def decided(self) -> Epoch:
        """The epoch before that, or after a reset the first."""
        return Epoch(self.episode, self._decided)

    def foreseen(self, ahead: int) -> Epoch:
        """A coming epoch, with the outages, the demand and the links of this one."""
        return Epoch(self.episode, self.history, whole_number("ahead", ahead, most=MAX_AHEAD))

    def ephemeris(self, ahead: int = 0) -> tuple[Floats, Floats]:
        """The positions at the start and the finish of this epoch, or of a coming one."""
        ephemeris = self.episode.ephemeris(self.epoch, whole_number("ahead", ahead, most=MAX_AHEAD) + 2)
        return ephemeris[-2].copy(), ephemeris[-1].copy()

    def _checked(self, ends: ArrayLike) -> Ints:
        return checked_ends(ends, len(self.names), self.radio.terminals)

    def try_angles(self) -> tuple[Trial, list[Trial]]:
        """The polar angle that suits the constellation best, and the trials round it."""
        best, trials = try_angles(self.scenario, self.orbits, self._demand_model, satellites=20_000)
        if not best.sum_mbps:
            raise InputError("No two planes can link at any polar angle.")
        return best, trials

    def _check_beams(self) -> None:
        if self.radio.terminals:
            raise InputError("beams: free terminals follow their partners, and have no beams to choose.")


def _make_orbits(scenario: Scenario) -> Orbits:
    if scenario.elements is None:
        return WalkerOrbits(scenario)
    from islgym.orbits.constellation.propagation import ElementOrbits  # slow to import

    return ElementOrbits(scenario)
