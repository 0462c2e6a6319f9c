"""Read a file of sites or demand, for a simulator or for `islgym inspect`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from islgym.sites.demand import parse_demand
from islgym.sites.places import MAX_SITES, Sites, parse_sites
from islgym.sites.tables import Report
from islgym.support import Floats, InputError, read_text

_MAX_BYTES = 100_000_000
_DEFAULT_SITES = Path(__file__).with_name("regions.csv")
_LISTED_PAIRS = 10

# Keyed by content, so an edited file is read anew. Warnings are in the result, so that every reading gives them.
_cached_sites = lru_cache(maxsize=8)(parse_sites)
_cached_demand = lru_cache(maxsize=2)(parse_demand)


def read_sites(path: Path | None, heaviest: int | None = None) -> Sites:
    """The sites of a file, or the 100 default regions. With `heaviest`, only so many of them, in the file's order."""
    sites, report = _sites(path)
    _warn(path, report)
    kept = np.sort(np.argsort(-sites.weight, kind="stable")[:heaviest])
    if len(kept) > MAX_SITES:
        raise InputError(f"{path}: {len(kept):,} sites are over the limit of {MAX_SITES:,}: set heaviest_sites lower")
    if len(kept) == len(sites.names):
        return sites
    fewer = Sites(tuple(sites.names[site] for site in kept), *(values[kept] for values in sites[1:]))
    fewer.ids = tuple(sites.ids[site] for site in kept) if sites.ids else ()
    return fewer


def read_demand(path: Path, sites: Sites) -> Floats:
    """The (sources, targets) demand of a file in Mbit/s, read-only. It is 0 for a pair that the file leaves out."""
    mbps, report = _demand(path, sites)
    _warn(path, report)
    return mbps


def summarise_sites(path: Path) -> dict[str, Any]:
    sites, report = _sites(path)
    keys = "name", "latitude_deg", "longitude_deg", "weight"
    return asdict(report) | {"sites": [dict(zip(keys, site, strict=True)) for site in zip(*sites, strict=True)]}


def summarise_demand(path: Path, sites_path: Path | None) -> dict[str, Any]:
    sites = read_sites(sites_path)
    try:
        mbps, report = _demand(path, sites)
    except InputError as error:
        hint = "" if sites_path else " (These are the default sites. To name yours, add --set sites=FILE.)"
        raise type(error)(f"{error}{hint}") from None
    sources, targets = mbps.nonzero()
    order = np.argsort(-mbps[sources, targets], kind="stable")[:_LISTED_PAIRS]
    largest = [
        {"source": sites.names[source], "target": sites.names[target], "mbps": mbps[source, target]}
        for source, target in zip(sources[order], targets[order], strict=True)
    ]
    return asdict(report) | {"pairs": len(sources), "total_mbps": mbps.sum(), "largest": largest}


def _sites(path: Path | None) -> tuple[Sites, Report]:
    text = read_text(path or _DEFAULT_SITES, _MAX_BYTES)
    with _blaming(path):
        return _cached_sites(text)


def _demand(path: Path, sites: Sites) -> tuple[Floats, Report]:
    text = read_text(path, _MAX_BYTES)
    with _blaming(path):
        return _cached_demand(text, sites.names, sites.ids)


def _warn(path: Path | None, report: Report) -> None:
    for warning in report.warnings:
        warnings.warn(f"{path}: {warning}.", stacklevel=3)


@contextmanager
def _blaming(path: Path | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
