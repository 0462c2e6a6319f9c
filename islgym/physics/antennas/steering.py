"""An array whose beam points at the partner when the epoch starts, and then stays fixed in the body frame."""

from islgym.physics.antennas.array import array_gains, array_settings
from islgym.physics.antennas.base import Antenna, point_at_partner
from islgym.physics.geometry import View
from islgym.physics.radio import Radio
from islgym.support import Floats, kernel


@kernel
def _steer(radio: Radio, start: View, finish: View) -> tuple[Floats, Floats, Floats]:
    """Both gains are at their peak at the start, so only those at the finish need working out."""
    azimuth, polar = point_at_partner(radio, start)
    worst = array_gains(radio, finish.sin_azimuth[0], finish.cos_polar[0], azimuth[0], polar[0])
    second = array_gains(radio, finish.sin_azimuth[1], finish.cos_polar[1], azimuth[1], polar[1])
    for pair in range(len(worst)):
        at_finish = worst[pair] * (second[pair] * finish.spreading[pair])
        worst[pair] = min(at_finish, radio.peak_gain**2 * start.spreading[pair])
    return worst, azimuth, polar


ANTENNA = Antenna(array_settings, array_gains, _steer)
