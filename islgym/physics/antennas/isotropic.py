"""A gain of 1 in every direction on the antenna's own side."""

from islgym.physics.antennas.base import Antenna, steady_gain

ANTENNA = Antenna(lambda _: {"peak_gain": 1.0}, steady_gain)
