"""An episode's positions and demand. They depend on the seed alone, never on the links that are made."""

import math
from datetime import UTC, datetime
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from islgym.episodes.demand import DemandModel
from islgym.matching import grid_partners
from islgym.orbits import Orbits, Placement
from islgym.physics import HORIZON, NO_TERMINAL, OUT, end_capacities, make_ephemeris, make_radio
from islgym.scenario import SPLITS, Scenario
from islgym.support import Bools, Floats, InputError, Ints, whole_number
from islgym.traffic import (
    EARTH_TURN_RAD_S,
    Demand,
    Ground,
    Routes,
    make_demand,
    make_ground,
    ring_pairs,
    tie_break_s,
)

J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)  # Julian date 2,451,545
BLOCK_ROWS = 5_000  # positions are worked out in blocks of about this many rows, to spread the cost of the call
BLOCK_PAIRS = (
    100_000  # and demand for about this many pairs of sites in all, while its code is in the processor's cache
)


class Episode:
    """Episode number `seed` of the scenario's split.

    Attributes:
        capacity: How many links each end can hold. A satellite's dead terminals are its last ones.
        keeps_phases: Whether the latest routing is kept in full, for one who asks for it again after each step.
    """

    def __init__(
        self,
        scenario: Scenario,
        orbits: Orbits,
        demand_model: DemandModel,
        seed: int,
        phases_rad: ArrayLike | None = None,
        earth_angle_rad: float | None = None,
    ) -> None:
        self.scenario = scenario
        self.radio = make_radio(scenario)
        self.orbits = orbits
        self.sites = demand_model.sites
        self.gateways = demand_model.gateways
        self.capacity = end_capacities(self.radio.terminals, len(orbits.plane))
        self._demand_model = demand_model
        self._entropy = [SPLITS.index(scenario.split), whole_number("seed", seed)]
        self._given_angle_rad = None if earth_angle_rad is None else _checked_angle(scenario, earth_angle_rad)
        rng = np.random.default_rng(self._entropy)
        self.placement = orbits.place(rng, scenario.split, scenario.epochs * scenario.period_s)
        if phases_rad is not None:
            self.placement = Placement(0.0, _checked_phases(scenario, orbits.plane[-1] + 1, phases_rad))
        if scenario.outage_probability:
            self._outage_seed = int(rng.integers(2**63))
            self._outage_offset = rng.integers(scenario.outage_epochs, size=len(orbits.plane))
        self._barred_plane = np.full_like(orbits.seam, -1) if scenario.cross_seam else orbits.seam
        if scenario.failed_terminals:
            dead = self._stream(3).random((len(orbits.plane), self.radio.terminals)) < scenario.failed_terminals
            self.capacity -= dead.sum(axis=1, dtype=np.uint8)
            self._barred_plane = np.where(self.capacity, self._barred_plane, NO_TERMINAL)
        self.tie_break_s = tie_break_s(scenario)
        self.keeps_phases = False
        self.latest_phases: tuple[object, list[tuple[float, Routes]]] = None, []
        self._block: Floats = np.empty(0)
        self._block_start = 0
        self._demands: dict[int, tuple[Floats, Demand]] = {}  # of the latest epochs, each with its z
        self._grounds: dict[int, tuple[Any, ...]] = {}  # of the epochs that have been foreseen, but for their demand

    @property
    def number(self) -> int:
        return self._entropy[1]

    def ephemeris(self, epoch: int, count: int = 2) -> Floats:
        """The positions from the start of `epoch`, a period apart, as they are foreseen then. Do not write to them.

        Orbits are known ahead but outages are not: a satellite is shown throughout as it is in this epoch.
        """
        first = epoch - self._block_start
        if first < 0 or first + count > len(self._block):
            spare = min(BLOCK_ROWS // len(self._barred_plane), max(self.scenario.epochs - epoch, 0))
            self._block = self.ephemeris_at(np.arange(epoch, epoch + count + spare) * self.scenario.period_s)
            self._block_start, first = epoch, 0
        ephemeris = self._block[first : first + count]
        if self.scenario.outage_probability:
            ephemeris = ephemeris.copy()
            ephemeris[:, self._out_of_order(epoch), HORIZON] = OUT
        return ephemeris

    def ephemeris_at(self, times_s: Floats) -> Floats:
        """The positions at any times since the episode's start, without outages."""
        return make_ephemeris(*self.orbits.states(self.placement, times_s), self.orbits.plane, self._barred_plane)

    def ground(self, epoch: int, positions: Floats, ahead: int = 0) -> Ground:
        """The sites at the start of an epoch. Of one that is `ahead`, the demand is not known yet."""
        demand = self.demand(epoch)
        self._grounds.pop(epoch - 1, None)
        if foreseen := self._grounds.get(epoch + ahead):
            return Ground(demand, *foreseen)
        angle_rad = self.earth_angle_rad + EARTH_TURN_RAD_S * (epoch + ahead) * self.scenario.period_s
        ground = make_ground(self.sites, self.gateways, demand, angle_rad, positions, self.scenario.min_elevation_deg)
        if ahead and not self.scenario.outage_probability:  # outages cannot be foreseen
            self._grounds[epoch + ahead] = ground[1:]
        return ground

    @cached_property
    def earth_angle_rad(self) -> float:
        """The inertial longitude of Greenwich at the episode's start."""
        if (file_epoch := getattr(self.orbits, "epoch", None)) is not None:
            from sgp4.propagation import gstime

            return float(gstime(2_451_545 + ((file_epoch - J2000).total_seconds() + self.placement.start_s) / 86_400))
        return self._stream(0).uniform(0, 2 * np.pi) if self._given_angle_rad is None else self._given_angle_rad

    @cached_property
    def grid(self) -> Ints:
        """Each satellite's partners in the +Grid."""
        positions = self.ephemeris_at(np.zeros(1))[0]
        rings = ring_pairs(self.radio, positions)
        return grid_partners(self.radio.terminals, positions, rings, self.orbits.shell, self.capacity)

    def demand(self, epoch: int = 0) -> Demand:
        epoch = epoch if self.scenario.demand_memory_s or self.scenario.daily_swing else 0
        if epoch not in self._demands:
            spare = min(BLOCK_PAIRS // len(self.sites.names) ** 2, epoch, max(self.scenario.epochs - epoch, 0))
            self._demands = {known: both for known, both in self._demands.items() if abs(known - epoch) == 1}
            for each in range(epoch, epoch + spare + 1):
                z = self._drift(each)
                mbps = self._demand_model.mbps(self.scenario, z, self._greenwich_hour(each))
                self._demands[each] = z, make_demand(mbps, self._demand_model.over_ground_s)
        return self._demands[epoch][1]

    def _drift(self, epoch: int) -> Floats:
        """The z behind each site's weight: standard normal, and an autoregressive process from epoch to epoch."""
        count = len(self.sites.names)
        known = max((earlier for earlier in self._demands if earlier < epoch), default=0)
        z = self._demands[known][0] if known in self._demands else self._stream(1).standard_normal(count)
        memory = math.exp(-self.scenario.period_s / (self.scenario.demand_memory_s or math.inf))
        for later in range(known + 1, epoch + 1):
            z = memory * z + math.sqrt(1 - memory**2) * self._stream(2, later).standard_normal(count)
        return z

    def _greenwich_hour(self, epoch: int) -> float:
        """Mean solar time. A Walker shell has no date, so there the Sun begins in the direction of the first node."""
        if (file_epoch := getattr(self.orbits, "epoch", None)) is not None:
            since_noon_s = (file_epoch - J2000).total_seconds() + self.placement.start_s
        else:
            since_noon_s = self.earth_angle_rad / (2 * np.pi) * 86_400
        return float(12 + (since_noon_s + epoch * self.scenario.period_s) / 3600) % 24

    def _stream(self, *numbers: int) -> np.random.Generator:
        """Random numbers apart from those of the orbits and outages, which they must not shift."""
        return np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=numbers))

    def _out_of_order(self, epoch: int) -> Bools:
        # Each satellite's time is cut into spells of outage_epochs, with its own offset; each spell is one draw.
        spell, into = divmod(epoch, self.scenario.outage_epochs)
        this, following = (
            np.random.default_rng([self._outage_seed, spell + step]).random(len(self._outage_offset)) for step in (0, 1)
        )
        draw = np.where(into + self._outage_offset < self.scenario.outage_epochs, this, following)
        return draw < self.scenario.outage_probability


def _checked_phases(scenario: Scenario, planes: int, phases_rad: ArrayLike) -> Floats:
    if scenario.elements is not None:
        raise InputError("phases_rad: applies to Walker shells. For an element file, give start_time.")
    try:
        phases = np.array(phases_rad, dtype=float)
    except (TypeError, ValueError):
        phases = np.empty(0)
    if phases.shape != (planes,) or not np.isfinite(phases).all():
        raise InputError(f"phases_rad: must be {planes} finite numbers, one for each plane.")
    return phases


def _checked_angle(scenario: Scenario, angle_rad: object) -> float:
    if scenario.elements is not None:
        raise InputError("earth_angle_rad: applies to Walker shells. With an element file, the time sets the angle.")
    if not isinstance(angle_rad, Real) or not math.isfinite(angle_rad):
        raise InputError(f"earth_angle_rad={angle_rad!r:.80}: must be a finite number.")
    return float(angle_rad)
