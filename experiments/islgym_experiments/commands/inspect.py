"""`islgym inspect`: what islgym makes of a file of elements, sites, demand or links."""

import json
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from islgym_experiments.commands import common

LISTED_PAIRS = 10


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Orbital elements, sites, demand or links.")],
    set_: common.Set = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with the names in each plane.")] = False,
    angles: Annotated[
        bool,
        typer.Option("--angles", help="Find the polar angle that suits. FILE may then be an id or a scenario too."),
    ] = False,
) -> None:
    """Show how a file is read: the shells and planes of elements, or the columns of sites, demand or links.

    For elements, --set takes keep, planes_from, select_name, select_inclination_deg, select_altitude_km, start_time
    and verify_checksums. For sites it takes heaviest_sites, and for demand sites too. With --angles it takes any
    keyword, such as array_size.
    """
    if angles:
        common.show(_angles(file, common.parse_keywords(set_), as_json))
        return
    summary = _summary(file, common.parse_keywords(set_))
    lines = _element_lines(summary) if "shells" in summary else _table_lines(summary)
    # Plain lines, because the lists run to thousands and are meant for grep as much as for reading.
    common.show(json.dumps(summary, indent=2) if as_json else "\n".join(lines))


def _summary(file: Path, keywords: dict[str, Any]) -> dict[str, Any]:
    """Of the first kind of file that recognises it, among those that take these keywords."""
    from islgym.orbits.constellation.loading import load_constellation
    from islgym.orbits.constellation.summary import summarise
    from islgym.scenario import ElementOptions, Scenario
    from islgym.sites import DEMAND, SITES
    from islgym.support import UnrecognisedError, validated

    if keywords and keywords.keys() <= {"sites", "heaviest_sites"}:
        heaviest = Scenario(**keywords).heaviest_sites
        return _demand(file, Path(keywords["sites"]), heaviest) if "sites" in keywords else _sites(file, heaviest)
    try:
        return summarise(load_constellation(validated(ElementOptions, keywords | {"elements": file})))
    except UnrecognisedError as error:
        if keywords:
            raise
        for summary_of in (_sites, _demand, _links):
            with suppress(UnrecognisedError):
                return summary_of(file)
        from islgym_baselines.replay.link_file import LINKS

        examples = "\n\n".join(form.example for form in (SITES, DEMAND, LINKS))
        advice = f"Nor is it a table of sites, demand or links, which need a header and rows such as\n\n{examples}\n"
        raise UnrecognisedError(f"{error}\n{advice}") from None


def _read(file: Path, parse: Callable[..., Any], *arguments: Any) -> tuple[Any, dict[str, Any]]:
    from islgym.sites import read_file

    with warnings.catch_warnings(action="ignore"):  # the summary has them
        content, report = read_file(file, parse, *arguments)
    return content, asdict(report)


def _sites(file: Path, heaviest: int | None = None) -> dict[str, Any]:
    from islgym.sites import parse_sites

    sites, report = _read(file, parse_sites, heaviest)
    keys = ("name", "latitude_deg", "longitude_deg", "weight")
    return report | {"sites": [dict(zip(keys, site, strict=True)) for site in zip(*sites, strict=True)]}


def _demand(file: Path, sites_file: Path | None = None, heaviest: int | None = None) -> dict[str, Any]:
    from islgym.sites import parse_demand, read_sites
    from islgym.support import InputError

    sites = read_sites(sites_file, heaviest)
    try:
        mbps, report = _read(file, parse_demand, sites.listing)
    except InputError as error:
        hint = "" if sites_file else " (These are the default sites. To name yours, add --set sites=FILE.)"
        raise type(error)(f"{error}{hint}") from None
    sources, targets = mbps.nonzero()
    order = (-mbps[sources, targets]).argsort(kind="stable")[:LISTED_PAIRS]
    largest = [
        {"source": sites.names[source], "target": sites.names[target], "mbps": mbps[source, target]}
        for source, target in zip(sources[order], targets[order], strict=True)
    ]
    return report | {"pairs": len(sources), "total_mbps": mbps.sum(), "largest": largest}


def _links(file: Path) -> dict[str, Any]:
    """Without a scenario, its satellites are only labels."""
    from islgym_baselines.replay.link_file import link_columns

    def parse(text: str) -> tuple[Any, Any]:
        columns, _, report = link_columns(text)
        return columns, report

    columns, report = _read(file, parse)
    ends = zip(columns["satellite_a"].cells, columns["satellite_b"].cells, strict=True)
    links = {frozenset(pair) for pair in set(ends) if all(pair)}
    counts = {f"{role}s": len(set(columns[role].cells)) for role in ("episode", "epoch") if role in columns}
    if "made_for" in columns:
        report["notes"].append(f"Made for: {next(filter(None, columns['made_for'].cells), 'any episode')}")
    if not report["columns"]["satellite_a"].lower().startswith(("sat", "row", "name", "islgym")):
        report["notes"].append("If these are sites and not satellites, head their demand with mbps")
    return report | {"links": len(links), "satellites": len(set().union(*links))} | counts


def _angles(file: Path, keywords: dict[str, Any], as_json: bool) -> str:
    from islgym.scenario import find_id, load_scenario
    from islgym.simulation import Simulator

    if file.suffix.lower() == ".toml" or find_id(file.as_posix()):
        scenario = load_scenario(file.as_posix(), **keywords)
    else:
        scenario = load_scenario(**keywords | {"elements": file})
    best, trials = Simulator(scenario, polar_angle_deg=100).try_angles()  # with none, it would search twice
    if as_json:
        return json.dumps({"polar_angle_deg": best.polar_angle_deg, "trials": [t._asdict() for t in trials]}, indent=2)
    rows = (f"{angle:4}°  {mean:14.3g}  {median:11.3g}  {total:12,.1f}" for angle, mean, median, total in trials)
    heading = "Greedy's rates in Mbit/s\nAngle  Geometric mean  Median link  Sum of rates"
    return "\n".join([heading, *rows, f"Best by the geometric mean: --set polar_angle_deg={best.polar_angle_deg}"])


def _table_lines(summary: dict[str, Any]) -> Iterator[str]:
    if "sites" in summary:
        yield " Site  Latitude  Longitude        Weight  Name"
        for number, site in enumerate(summary["sites"]):
            place = f"{site['latitude_deg']:8.3f}  {site['longitude_deg']:9.3f}"
            yield f"{number:5}  {place}  {site['weight']:12,.10g}  {site['name']}"
        overview = _count(len(summary["sites"]), "site")
    elif "links" in summary:
        overview = f"{_count(summary['links'], 'link')} between {_count(summary['satellites'], 'satellite')}"
        for time in ("episode", "epoch"):
            overview += f", {_count(summary[f'{time}s'], time)}" if f"{time}s" in summary else ""
    else:
        yield "Largest demands, in Mbit/s"
        for pair in summary["largest"]:
            yield f"{pair['mbps']:12,.6g}  from {pair['source']} to {pair['target']}"
        overview = f"{_count(summary['pairs'], 'pair')} of sites, {summary['total_mbps']:,.10g} Mbit/s in all"
    yield ""
    yield f"{summary['format']}: {overview}"
    yield from (f"  {meaning:<13}  from the column {heading!r}" for meaning, heading in summary["columns"].items())
    if summary["unused"]:
        yield f"Columns that are not used: {', '.join(map(repr, summary['unused']))}"
    yield from summary["notes"]
    yield from (f"Warning: {warning}" for warning in summary["warnings"])


def _element_lines(summary: dict[str, Any]) -> Iterator[str]:
    """The long lists come first, so that the overview is what stays on the screen."""
    if listed := [dropped for dropped in summary["dropped"] if dropped["reason"] != "unselected"]:
        yield "Left out"
        for dropped in listed:
            yield f"  {dropped['name']:<24}  {dropped['reason']}: {dropped['detail']}"
        yield ""
    if summary["shells"]:
        yield "Plane  Shell  Satellites     Node  Inclination   Altitude"
        planes = [(number, plane) for number, shell in enumerate(summary["shells"]) for plane in shell["planes"]]
        for number, (shell_number, plane) in enumerate(planes):
            yield f"{number:5}  {shell_number:5}  {len(plane['names']):10}  {plane['node_deg']:6.2f}°  {_orbit(plane)}"
        yield ""
        yield "Shell  Kind   Satellites   Planes  Inclination   Altitude"
        first = 0
        for number, shell in enumerate(summary["shells"]):
            count = len(shell["planes"])
            orbit = "" if shell["kind"] == "loose" else f"  {_orbit(shell)}"
            seam = f"  seam between planes {first} and {first + count - 1}" if shell["kind"] == "star" else ""
            yield f"{number:5}  {shell['kind']:<5}  {shell['satellites']:10}  {count:7}{orbit}{seam}"
            first += count
        yield ""
    reasons = Counter(dropped["reason"] for dropped in summary["dropped"])
    yield f"{summary['format']}, epoch {summary['epoch']}"
    yield (
        f"{_count(summary['objects'], 'object')}: {_count(summary['satellites'], 'satellite')} in "
        f"{_count(summary['planes'], 'plane')}, {reasons.total()} left out"
        + (f" ({', '.join(f'{count} {reason}' for reason, count in reasons.items())})" if reasons else "")
    )
    if keepable := [reason for reason in reasons if reason != "unselected"]:
        yield f"To keep them: --set keep={','.join(keepable)}"
    if summary["planes"] > 1:
        yield "To find the polar angle that suits these orbits: --angles"


def _orbit(group: dict[str, Any]) -> str:
    return f"{group['inclination_deg']:10.2f}°  {group['altitude_km']:6.0f} km"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
