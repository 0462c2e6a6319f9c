"""The configurations that the paper studies, and the values that it prints for them."""

from typing import NamedTuple

from islgym import Simulator


class Case(NamedTuple):
    """Table I, with these changes."""

    antenna: str
    array_size: int = 1
    period_s: int = 30
    cross_seam: bool = False

    @property
    def antenna_name(self) -> str:
        if self.array_size == 1:
            return self.antenna
        return f"{self.antenna.replace('butler', 'Butler')} {self.array_size}"

    @property
    def name(self) -> str:
        return f"{self.antenna_name}, {self.period_s} s"

    def simulator(self) -> Simulator:
        return Simulator("islgym/Paper-v0", split="test", epochs=1, **self._asdict())


PERIODS_S = (10, 30, 60)
ISOTROPIC = Case("isotropic")
BUTLER_8 = Case("butler", 8)
STEERING_8 = Case("steering", 8)

_TABLE_II = {
    ISOTROPIC: (1.23527, 0.7568, 0.5135),
    Case("dipole"): (3.1164, 1.8727, 1.3345),
    Case("butler", 2): (10.9524, 7.2658, 5.1212),
    Case("butler", 4): (102.4879, 72.3870, 53.5573),
    BUTLER_8: (706.6720, 601.5892, 477.9366),
    Case("steering", 2): (18.7919, 10.9284, 7.7027),
    Case("steering", 4): (265.0107, 154.5756, 107.9056),
    STEERING_8: (3073.3669, 1943.3217, 1347.3270),
}
ANTENNAS = tuple(_TABLE_II)
SUM_MBPS = {
    case._replace(period_s=period_s): printed
    for case, row in _TABLE_II.items()
    for period_s, printed in zip(PERIODS_S, row, strict=True)
}

# The paper gives the next three without a period, and the last of them without an antenna.
LOSS_PERCENT = {ISOTROPIC: 0.0068, BUTLER_8: 0.0306, STEERING_8: 0.6115}
STEP_13_PERCENT_AT_MOST = 0.0008
POLAR_PERCENT = 98.0

# The tails of the link rates with Butler 8.
SLOW_MBPS = 0.3
FAST_MBPS = 7.5
TAIL_PERCENT_AT_MOST = 5.0
SEAM_GAIN_PERCENT = {Case("butler", 4, 10): 4.7, Case("steering", 4, 10): 5.6}
SEAM_GAIN_PERCENT_AT_MOST = 5.2  # with K = 8

SEAM_CASES = tuple(case for case in SUM_MBPS if case.array_size >= 4)
STEP_13_CASES = tuple(case for case in ANTENNAS if case.antenna == "butler")
DIP_CASES = tuple(case for case in SUM_MBPS if case in ANTENNAS or case.array_size == 8)
