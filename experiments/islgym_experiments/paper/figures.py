"""The paper's three figures, and one of the margins that links need."""

from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from islgym.physics import aims_of_beams, gains
from islgym.support import Floats
from islgym_experiments.jobs.trees import Tree
from islgym_experiments.paper import cases
from islgym_experiments.paper.cases import Case
from islgym_experiments.paper.findings import Measurements, dip_db, seam_gain_percent

LEGEND: dict[str, Any] = {"loc": "outside right center", "frameon": False, "fontsize": "small"}
COLOUR = {case.antenna_name: f"C{number}" for number, case in enumerate(cases.ANTENNAS)}


def figures(measured: Measurements) -> Tree:
    """PNG files by their names."""
    drawn = {
        "paper-beams.png": _beams(Case("butler", 4)),
        "paper-link-rates.png": _link_rates(measured),
        "paper-cross-seam.png": _cross_seam(measured),
        "paper-margins.png": _margins(measured),
    }
    return {name: _png(figure) for name, figure in drawn.items()}


def beam_gain(case: Case, beam: int, azimuth_rad: Floats) -> Floats:
    """A Butler beam's gain along the azimuth, at the beams' own polar angle."""
    radio = case.simulator().radio
    aim_azimuth, aim_polar = aims_of_beams(radio, np.full((1, 2), float(beam)))[0, 0]
    ones = np.ones_like(azimuth_rad)
    return gains(radio, np.sin(azimuth_rad), radio.cos_tilt * ones, aim_azimuth * ones, aim_polar * ones)


def _beams(case: Case) -> Figure:
    figure, axes = _figure(projection="polar")
    azimuth_rad = np.linspace(-np.pi / 2, np.pi / 2, 721)
    floor_dbi = -15
    for beam in range(1, case.array_size + 1):
        gain_dbi = 10 * np.log10(np.maximum(beam_gain(case, beam, azimuth_rad), 10 ** (floor_dbi / 10)))
        (line,) = axes.plot(azimuth_rad, gain_dbi, label=f"beam {beam}, side 1")
        axes.plot(np.pi - azimuth_rad, gain_dbi, "--", color=line.get_color(), label=f"beam {beam}, side 0")
    axes.set(ylim=(floor_dbi, 15), rlabel_position=90, title="Gain by azimuth φ: two 4 × 4 Butler arrays")
    axes.set_yticks([-10, 0, 10], ["−10", "0", "10 dBi"], fontsize="small", ha="center", va="center")
    axes.set_axisbelow(False)  # so that the labels stand on top of the lobes
    for label in axes.get_yticklabels():
        label.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 1})
    axes.grid(alpha=0.3)
    figure.legend(**LEGEND)
    return figure


def _link_rates(measured: Measurements) -> Figure:
    figure, axes = _figure()
    shares = np.linspace(0.0005, 0.9995, 1000)
    for case in cases.ANTENNAS:
        if case.antenna != "steering":
            rate_mbps = measured.rates[case].rate_mbps
            name = case.antenna_name
            axes.plot(np.quantile(rate_mbps[rate_mbps > 0], shares), shares, color=COLOUR[name], label=name)
    axes.set(xscale="log", xlabel="Rate of a link, one direction (Mbit/s)", ylabel="CDF", ylim=(0, 1))
    axes.set_title("Link rates, Δt = 30 s")
    axes.grid(alpha=0.3)
    figure.legend(**LEGEND)
    return figure


def _cross_seam(measured: Measurements) -> Figure:
    figure, axes = _figure()
    antennas = [case.antenna_name for case in cases.ANTENNAS if case in cases.SEAM_CASES]
    bars: dict[str, Any] = {}
    for case in cases.SEAM_CASES:
        gain = seam_gain_percent(measured, case)
        name = case.antenna_name
        place = cases.PERIODS_S.index(case.period_s) + 0.2 * (antennas.index(name) - 1.5)
        half_width = (gain.high or gain.value) - gain.value
        bars[name] = axes.bar(place, gain.value, 0.19, yerr=half_width, color=COLOUR[name])
        if case in cases.SEAM_GAIN_PERCENT:
            (printed,) = axes.plot(place, cases.SEAM_GAIN_PERCENT[case], "D", color="black", markerfacecolor="white")
    axes.set_xticks(range(len(cases.PERIODS_S)), [f"Δt = {period_s} s" for period_s in cases.PERIODS_S])
    axes.set(ylabel="Increase in the sum of rates (%)", title="Cross-seam links, with 95 % intervals")
    figure.legend([*bars.values(), printed], [*bars, "the paper"], **LEGEND)
    return figure


def _margins(measured: Measurements) -> Figure:
    figure, axes = _figure()
    for case in cases.ANTENNAS:
        needed_db = np.sort(dip_db(measured.dips[case]))[::-1]
        name = case.antenna_name
        percent = 100 * np.arange(1, len(needed_db) + 1) / len(needed_db)
        axes.plot(needed_db[needed_db > 0], percent[needed_db > 0], color=COLOUR[name], label=name)
    axes.set(xscale="log", yscale="log", xlim=(1e-3, 1e2), xlabel="SINR margin (dB)", ylabel="Links (%)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_title("Links that dip by more than a margin, Δt = 30 s")
    axes.grid(alpha=0.3)
    figure.legend(**LEGEND)
    return figure


def _figure(**options: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(6.4, 3.8), dpi=100, layout="constrained")
    return figure, figure.add_subplot(**options)


def _png(figure: Figure) -> bytes:
    file = BytesIO()
    figure.savefig(file, format="png", metadata={"Software": None})
    return file.getvalue()
