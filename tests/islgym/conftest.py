"""A slow transcription of the paper's equations, and other checks that share no code with the simulator."""

import itertools
from functools import cache

import numpy as np
import pytest

EARTH_M, MU, LIGHT, BOLTZMANN = 6371e3, 3.986004418e14, 299_792_458.0, 1.380649e-23


def turn(angle, first, second):
    matrix = np.eye(3)
    matrix[first, first] = matrix[second, second] = np.cos(angle)
    matrix[second, first], matrix[first, second] = np.sin(angle), -np.sin(angle)
    return matrix


class Paper:
    """One epoch of a Walker shell. A *port* is (satellite, side, beam); a link is two ports.

    A beam is a Butler beam's number, or the satellite that a steered beam points at when the epoch starts.
    """

    def __init__(self, scenario, phases_rad, time_s=0.0):
        self.scenario, self.phases_rad = scenario, phases_rad
        self.instants = time_s, time_s + scenario.period_s
        self.satellites = range(scenario.planes * scenario.sats_per_plane)
        self.size = 1 if scenario.antenna == "isotropic" else scenario.array_size
        for name in ("orbit", "relative", "steering_vector", "beam_vector", "gain", "path_loss"):
            setattr(self, name, cache(getattr(self, name)))

    def plane(self, u):
        return u // self.scenario.sats_per_plane

    def altitude_m(self, u):
        return 1e3 * (self.scenario.altitude_km + self.plane(u) * self.scenario.separation_km)

    def orbit(self, u, t):
        """The position, and the rows pitch, roll and zenith."""
        s, radius = self.scenario, EARTH_M + self.altitude_m(u)
        node = self.plane(u) * (np.pi if s.pattern == "star" else 2 * np.pi) / s.planes
        along = self.phases_rad[self.plane(u)] + 2 * np.pi * u / s.sats_per_plane + np.sqrt(MU / radius**3) * t
        zenith, roll, pitch = (turn(node, 0, 1) @ turn(np.radians(s.inclination_deg), 1, 2) @ turn(along, 0, 1)).T
        return radius * zenith, np.array([pitch, roll, zenith])

    def relative(self, u, v, t):
        """The distance, azimuth φ and polar angle Θ of v from u."""
        x, y, z = self.orbit(u, t)[1] @ (self.orbit(v, t)[0] - self.orbit(u, t)[0])
        distance = np.sqrt(x**2 + y**2 + z**2)
        return distance, np.arctan2(y, x), np.arccos(z / distance)

    def side(self, u, v, t):
        return int(np.cos(self.relative(u, v, t)[1]) > 0)

    def path_loss(self, u, v, t):
        slant_range = sum(np.sqrt(h**2 + 2 * EARTH_M * h) for h in (self.altitude_m(u), self.altitude_m(v)))
        distance = self.relative(u, v, t)[0]
        loss = (4 * np.pi * distance * self.scenario.frequency_ghz * 1e9 / LIGHT) ** 2
        return loss if distance <= slant_range else np.inf

    def row(self, projection):
        return np.exp(-2j * np.pi * self.scenario.element_spacing * np.arange(self.size) * projection)

    def steering_vector(self, u, v, t):
        _, azimuth, polar = self.relative(u, v, t)
        return np.kron(self.row(np.cos(polar)), self.row(np.sin(azimuth)))

    def beam_vector(self, u, beam):
        if self.scenario.antenna != "butler":
            return self.steering_vector(u, beam, self.instants[0]) / self.size
        polar = self.row(np.cos(np.radians(self.scenario.polar_angle_deg))) / np.sqrt(self.size)
        azimuth = np.exp(-1j * np.pi * (2 * beam - 1) * np.arange(self.size) / self.size) / np.sqrt(self.size)
        return np.kron(polar, azimuth)

    def gain(self, port, v, t):
        u, side, beam = port
        if self.side(u, v, t) != side:
            return 0.0
        if self.scenario.antenna == "dipole":
            from_axis = self.relative(u, v, t)[2] - np.radians(self.scenario.polar_angle_deg - 90)
            return 1.64 * (np.cos(np.pi / 2 * np.cos(from_axis)) / np.sin(from_axis)) ** 2
        return abs(np.vdot(self.beam_vector(u, beam), self.steering_vector(u, v, t))) ** 2

    def snr(self, sender, receiver, t):
        s, u, v = self.scenario, sender[0], receiver[0]
        if self.plane(u) == self.plane(v) or self.path_loss(u, v, t) == np.inf:
            return 0.0
        noise_w = s.bandwidth_mhz * 1e6 * BOLTZMANN * s.noise_temperature_k
        return s.power_w * self.gain(sender, v, t) * self.gain(receiver, u, t) / (noise_w * self.path_loss(u, v, t))

    def sinr(self, sender, receiver, t, matching=()):
        partners = {a[0] for link in matching for a, b in (link, link[::-1]) if b[0] == receiver[0]}
        others = [port for link in matching for port in link if port[0] not in partners]
        interference = sum(self.snr(port, receiver, t) for port in others) if self.scenario.interference else 0
        return self.snr(sender, receiver, t) / (1 + interference)

    def rate_mbps(self, sender, receiver, matching=()):
        worst = min(self.sinr(sender, receiver, t, matching) for t in self.instants)
        return self.scenario.bandwidth_mhz * np.log1p(worst / 10 ** (self.scenario.sinr_margin_db / 10)) / np.log(2)

    def ports(self, u, v):
        beams = range(1, self.size + 1) if self.scenario.antenna == "butler" else [v]
        return [(u, self.side(u, v, self.instants[0]), beam) for beam in beams]

    def edges(self):
        """Each feasible link, with its best beams, and its weight."""
        s, weights = self.scenario, {}
        seam = {0, s.planes - 1} if s.pattern == "star" and s.planes > 2 and not s.cross_seam else None
        for u, v in itertools.combinations(self.satellites, 2):
            if self.plane(u) == self.plane(v) or {self.plane(u), self.plane(v)} == seam:
                continue
            if all(self.path_loss(u, v, t) < np.inf for t in self.instants):
                options = itertools.product(self.ports(u, v), self.ports(v, u))
                weight, link = max((self.rate_mbps(a, b) + self.rate_mbps(b, a), (a, b)) for a, b in options)
                if weight > 0:
                    weights[link] = weight
        return weights

    def algorithm_1(self, edges):
        matching = []
        while edges:
            best = max(edges, key=edges.get)
            taken = {port[:2] for port in best}
            edges = {link: weight for link, weight in edges.items() if not taken & {port[:2] for port in link}}
            matching.append(best)
        return matching

    def rates_mbps(self, matching):
        rates = np.zeros((len(self.satellites), 2))
        for link in matching:
            for sender, receiver in (link, link[::-1]):
                rates[sender[:2]] = self.rate_mbps(sender, receiver, matching)
        return rates

    @staticmethod
    def ends(links):
        return [[2 * satellite + side for satellite, side, _ in link] for link in links]


@pytest.fixture(scope="session")
def paper():
    return Paper


@pytest.fixture(scope="session")
def sorted_greedy():
    """The decoder as it is documented: sort, then take what is free."""

    def decode(ends, weight, scores):
        busy, made = set(), []
        for link in sorted(range(len(ends)), key=lambda link: (-scores[link], -weight[link], link)):
            if scores[link] > 0 and busy.isdisjoint(ends[link]):
                busy.update(ends[link])
                made.append(link)
        return sorted(made)

    return decode


@pytest.fixture(scope="session")
def links_of():
    """The set of antenna pairs in a table of partners, which must be a matching."""

    def links(partner):
        found = set()
        for u, side in np.argwhere(partner >= 0).tolist():
            v = int(partner[u, side])
            (far_side,) = np.flatnonzero(partner[v] == u).tolist()  # the partner points back, with one antenna
            found.add(tuple(sorted((2 * u + side, 2 * v + far_side))))
        assert 2 * len(found) == (partner >= 0).sum()
        return found

    return links


@pytest.fixture(scope="session")
def by_weight():
    """Greedy's action, from the observation alone."""

    def action(observation):
        weight = observation["links"][..., 0]
        return weight / np.maximum(weight.max(axis=-1, keepdims=True), 1e-30)

    return action


@pytest.fixture(scope="session")
def mesh(tmp_path_factory):
    """The keywords that make Mesh-v0 small: 48 satellites, and 19 sites."""
    places = np.random.default_rng(2).uniform((-55, -180, 0.1), (55, 180, 5), (19, 3)).tolist()
    sites = tmp_path_factory.mktemp("mesh") / "sites.csv"
    rows = (f"site {number},{north},{east},{weight}\n" for number, (north, east, weight) in enumerate(places))
    sites.write_text("name,lat,lon,weight\n" + "".join(rows))
    shell = {"planes": 6, "sats_per_plane": 8, "phasing": 1, "altitude_km": 2000, "max_range_km": 9000}
    return shell | {"sites": sites, "min_elevation_deg": 10, "load_mbps": 8e5, "ground_mbps": 30_000, "epochs": 4}
