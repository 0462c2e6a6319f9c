"""Runs the studies, and sets each result beside the paper's."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from islgym.support import Floats
from islgym_experiments.jobs.parallel import run_jobs
from islgym_experiments.paper import cases, studies
from islgym_experiments.paper.cases import Case
from islgym_experiments.results import intervals
from islgym_experiments.results.intervals import Estimate

SLOW_STUDY_SHARE = 4  # step 13 and the dips take one placement in so many


class Measurements(NamedTuple):
    rates: dict[Case, studies.Rates]
    step_13: dict[Case, Floats]
    dips: dict[Case, studies.Dips]


class Finding(BaseModel):
    case: str
    ours: Estimate
    paper: float | None = None
    paper_at_most: float | None = None


class Margin(BaseModel):
    """How far the SINR of a link's direction falls, inside the epoch, below the one that its rate was set for."""

    case: str
    links_percent: Estimate  # that fall below at some instant
    time_percent: Estimate
    over_1_db_percent: Estimate  # that a margin of 1 dB would not protect
    for_99_percent_db: float  # the margin that keeps so many links safe throughout
    for_all_db: float


class Findings(BaseModel):
    """Each title heads a table."""

    placements: int
    sum_mbps: list[Finding] = Field(title="Table II: the sum of rates, Mbit/s")
    interference_loss_percent: list[Finding] = Field(title="Loss to interference, %")
    step_13_gain_percent: list[Finding] = Field(title="Gain from step 13, %")
    polar_angle_percent: list[Finding] = Field(title="Link ends within 100° ± 10° of the zenith, %")
    link_rate_percent: list[Finding] = Field(title="Tails of the link rates, %")
    cross_seam_gain_percent: list[Finding] = Field(title="Gain from cross-seam links, %")
    margins: list[Margin] = Field(title="SINR below the set one inside the epoch, and the margin against it")


def measure(placements: int, workers: int | None = None) -> Measurements:
    fewer = max(placements // SLOW_STUDY_SHARE, 2)
    with_seam = [case._replace(cross_seam=True) for case in cases.SEAM_CASES]
    plan: list[tuple[Any, Any, int]] = [
        (studies.rates, [*cases.SUM_MBPS, *with_seam], placements),
        (studies.step_13, cases.STEP_13_CASES, fewer),
        (studies.dips, cases.DIP_CASES, fewer),
    ]
    jobs = [partial(study, case, count) for study, chosen, count in plan for case in chosen]
    results = iter(run_jobs(jobs, workers=workers, description="Reproducing the paper"))
    return Measurements(*({case: next(results) for case in chosen} for _, chosen, _ in plan))


def summarise(measured: Measurements) -> Findings:
    rates = measured.rates
    return Findings(
        placements=len(rates[cases.BUTLER_8].sum_mbps),
        sum_mbps=[
            Finding(case=case.name, ours=intervals.mean(rates[case].sum_mbps), paper=printed)
            for case, printed in cases.SUM_MBPS.items()
        ],
        interference_loss_percent=[_loss(case, rates[case]) for case in cases.ANTENNAS],
        step_13_gain_percent=[
            Finding(case=case.name, ours=_gain_percent(*sums.T), paper_at_most=cases.STEP_13_PERCENT_AT_MOST)
            for case, sums in measured.step_13.items()
        ],
        polar_angle_percent=[_polar_angles(case, rates[case]) for case in (cases.ISOTROPIC, cases.BUTLER_8)],
        link_rate_percent=_tails(rates[cases.BUTLER_8].rate_mbps),
        cross_seam_gain_percent=[
            Finding(
                case=case.name,
                ours=seam_gain_percent(measured, case),
                paper=cases.SEAM_GAIN_PERCENT.get(case),
                paper_at_most=cases.SEAM_GAIN_PERCENT_AT_MOST if case.array_size == 8 else None,
            )
            for case in cases.SEAM_CASES
        ],
        margins=[_margin(case, dips) for case, dips in measured.dips.items()],
    )


def seam_gain_percent(measured: Measurements, case: Case) -> Estimate:
    return _gain_percent(measured.rates[case._replace(cross_seam=True)].sum_mbps, measured.rates[case].sum_mbps)


def dip_db(dips: studies.Dips) -> Floats:
    """The margin that each direction of each link would have needed."""
    linked = dips.set_sinr > 0
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(10 * np.log10(dips.set_sinr[linked] / dips.lowest_sinr[linked]), 0))


def _loss(case: Case, rates: studies.Rates) -> Finding:
    loss = _percent(rates.interference_free_mbps - rates.sum_mbps, rates.interference_free_mbps)
    return Finding(case=case.name, ours=loss, paper=cases.LOSS_PERCENT.get(case))


def _polar_angles(case: Case, rates: studies.Rates) -> Finding:
    share = _percent(rates.near_polar_angle, (rates.rate_mbps > 0).sum(axis=1))
    return Finding(case=case.name, ours=share, paper=cases.POLAR_PERCENT)


def _tails(rate_mbps: Floats) -> list[Finding]:
    linked = rate_mbps > 0
    tails = {
        f"under {cases.SLOW_MBPS} Mbit/s": linked & (rate_mbps < cases.SLOW_MBPS),
        f"over {cases.FAST_MBPS} Mbit/s": rate_mbps > cases.FAST_MBPS,
    }
    return [
        Finding(
            case=f"{cases.BUTLER_8.name}, {name}",
            ours=_percent(within.sum(axis=1), linked.sum(axis=1)),
            paper_at_most=cases.TAIL_PERCENT_AT_MOST,
        )
        for name, within in tails.items()
    ]


def _margin(case: Case, dips: studies.Dips) -> Margin:
    links = (dips.set_sinr > 0).sum(axis=1)
    most, every = np.quantile(dip_db(dips), [0.99, 1], method="higher")
    return Margin(
        case=case.name,
        links_percent=_percent((dips.share_below > 0).sum(axis=1), links),
        time_percent=_percent(np.nansum(dips.share_below, axis=1), links),
        over_1_db_percent=_percent((dips.lowest_sinr * 10**0.1 < dips.set_sinr).sum(axis=1), links),
        for_99_percent_db=most,
        for_all_db=every,
    )


def _gain_percent(changed: Floats, plain: Floats) -> Estimate:
    return _percent(changed - plain, plain)


def _percent(parts: Floats, wholes: Floats) -> Estimate:
    """The interval is over placements, since the links of one placement are not independent."""
    estimate = intervals.ratio(100 * parts, wholes)
    assert estimate is not None  # every placement has links
    return estimate
