"""An array whose beam points at the partner when the epoch starts, and then stays fixed in the body frame."""

from islgym.physics.antennas.array import array_gain, array_settings
from islgym.physics.antennas.base import Antenna, point_at_partner
from islgym.physics.geometry import View
from islgym.physics.radio import Radio
from islgym.support import Floats, kernel


@kernel
def _steer(radio: Radio, start: View, finish: View) -> tuple[Floats, Floats, Floats]:
    """Both gains are at their peak at the start, so only those at the finish need working out."""
    azimuth, polar = point_at_partner(radio, start)
    worst = finish.spreading
    for end in range(2):
        worst = array_gain(radio, finish.sin_azimuth[end], finish.cos_polar[end], azimuth[end], polar[end], worst)
    for pair in range(len(worst)):
        worst[pair] = min(worst[pair], radio.peak_gain**2 * start.spreading[pair])
    return worst, azimuth, polar


ANTENNA = Antenna(array_settings, array_gain, _steer)
