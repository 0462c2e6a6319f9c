"""Read a file of sites or demand, for a simulator or for `islgym inspect`."""

import warnings
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from islgym.sites.demand import parse_demand
from islgym.sites.places import Sites, parse_sites
from islgym.sites.tables import Report
from islgym.support import Floats, located, read_text

_DEFAULT_SITES = Path(__file__).with_name("regions.csv")

Content = TypeVar("Content")

# Keyed by content, so an edited file is read anew. Warnings are in the result, so that every reading gives them.
_sites = lru_cache(maxsize=8)(parse_sites)
_demand = lru_cache(maxsize=2)(parse_demand)


def read_sites(path: Path | None, heaviest: int | None = None) -> Sites:
    """The sites of a file, or the 100 default regions. With `heaviest`, only so many of them, in the file's order."""
    return read_file(path or _DEFAULT_SITES, _sites, heaviest)[0]


def read_demand(path: Path, sites: Sites) -> Floats:
    """The (sources, targets) Mbit/s between sites from `read_sites`. It is 0 for a pair that the file leaves out."""
    return read_file(path, _demand, sites.listing)[0]


def read_file(
    path: Path, parse: Callable[..., tuple[Content, Report]], *arguments: Any, max_bytes: int = 100_000_000
) -> tuple[Content, Report]:
    """Parse a file's text, and put its path before any error or warning."""
    text = read_text(path, max_bytes)
    with located(path):
        content, report = parse(text, *arguments)
    for warning in report.warnings:
        warnings.warn(f"{path}: {warning}.", stacklevel=3)
    return content, report
