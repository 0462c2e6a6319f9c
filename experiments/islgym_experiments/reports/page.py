"""One HTML page that needs no other file, and runs no script."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from islgym.scenario import WALKER_KEYWORDS, Scenario
from islgym_experiments.reports import plots, sweep_plots
from islgym_experiments.reports.columns import described, objective_of
from islgym_experiments.reports.conclusion import conclusion, ranked
from islgym_experiments.reports.drawing import as_bytes
from islgym_experiments.reports.labels import printable
from islgym_experiments.reports.links import draw_links
from islgym_experiments.reports.tables import Table
from islgym_experiments.results.results import Cell, Results, is_suite

MOST_SCENARIOS = 12  # whose traffic is drawn
# These say what kind of network it is, so they are listed even at their defaults.
_SHELL = ("planes", "sats_per_plane", "altitude_km", "inclination_deg", "pattern")
_ALWAYS = ("antenna", "period_s", "epochs")

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 82rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; overflow-wrap: anywhere }
h2 { font-size: 1.15rem; margin: 2rem 0 .25rem }
h3 { font-size: 1rem; margin: 1.25rem 0 0; overflow-wrap: anywhere }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .5rem; border-bottom: 1px solid #ddd }
th { vertical-align: bottom; border-color: #888 }
.name { text-align: left }
td.name { min-width: 5rem; max-width: 20rem; overflow-wrap: break-word }
.number { text-align: right; width: 5rem }
td.number { white-space: nowrap }
.wide { overflow-x: auto }
.note { color: #555; margin-top: .4rem }
img { max-width: max(100%, 28rem) }
.found { font-size: 1.15rem; max-width: 55rem; overflow-wrap: break-word }
dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .15rem 1.5rem; margin: .5rem 0; font-size: 14px }
dt { font-weight: 600; overflow-wrap: anywhere }
dd { margin: 0; color: #555; overflow-wrap: anywhere }
@media (max-width: 40rem) { dl, small { display: block } dd { margin-bottom: .4rem } }
</style>"""


def as_html(cells: Sequence[Cell]) -> str:
    table = Table(cells)
    results = [cell.comparison for cell in cells]
    lead, *details = table.as_html()
    scenarios = cells if is_suite(cells) else cells[:1]
    return "\n".join(
        [
            _HEAD,
            f"<title>{escape(table.title)}</title>\n<h1>{escape(table.title)}</h1>",
            f'<p class="found">{escape(conclusion(cells))}</p>',
            lead,
            *(_of_cells(cells) if cells[0].keywords else _of_comparison(results[0])),
            *_traffic(cells),
            *_links(cells[0]),
            *["<h2>Details</h2>"] * bool(details),
            *details,
            "<h2>What the columns mean</h2>",
            _definitions(described(key, results) for keys in table.groups.values() for key in keys),
            '<h2>Scenario</h2>\n<p class="note">Other keywords have their defaults. The JSON file lists them all.</p>',
            *(_keywords(cell, is_suite(cells)) for cell in scenarios),
            '<h2>What was played</h2>\n<p class="note">Brackets hold the start of each SHA-256 hash.</p>',
            _definitions(_provenance(results[0])),
            "</html>\n",
        ]
    )


def _of_comparison(results: Results) -> Iterable[str]:
    name = plots.GainScale([results]).name
    caption = "Each small dot is an episode. The large mark is the mean, and the bar its paired 95 % interval."
    yield _section(name, caption, plots.gains(results))
    caption = "The best policies are high and to the left."
    yield _section(f"{name} against decision time", caption, plots.gain_against_time(results))


def _of_cells(cells: Sequence[Cell]) -> Iterable[str]:
    results = [cell.comparison for cell in cells]
    yield _section(plots.GainScale(results).name, "The bars are paired 95 % intervals.", sweep_plots.gains(cells))
    if is_suite(cells):
        return
    caption = "The mean over epochs. The bars are 95 % intervals, which include the differences between episodes."
    yield _section(objective_of(results).label, caption, sweep_plots.rewards(cells))
    if any(each.has("latency_ms") for each in results):
        caption = "The mean one-way delay of the demand that has a path, with 95 % intervals. Lower is better."
        yield _section("Latency", caption, sweep_plots.latencies(cells))


def _traffic(cells: Sequence[Cell]) -> Iterable[str]:
    """Of a sweep only the first cell is drawn."""
    shown = cells[:MOST_SCENARIOS] if is_suite(cells) else cells[:1]
    if figures := [plots.traffic(cell.comparison, cell.name) for cell in shown if cell.comparison.profiles]:
        caption = "Means over the episodes. The latency is that of the demand that has a path."
        yield _section("Throughput over time, and the distribution of latency", caption, *figures)


def _links(cell: Cell) -> Iterable[str]:
    reference = cell.comparison.reference
    labels = [reference, *ranked(cell.comparison)[:1]]
    if figure := draw_links(cell.comparison, labels):
        where = f" of {cell.name}" * bool(cell.keywords)
        who = f"{reference} and the best other policy" if len(labels) > 1 else reference
        caption = f"What {who} made in epoch {cell.comparison.samples[reference].epoch} of the first episode{where}."
        yield _section("The links", caption, figure)


def _provenance(results: Results) -> Iterable[tuple[str, str]]:
    if results.command:
        yield "Command", results.command
    for label, runs in results.policies.items():
        yield label, "; ".join(f"{run.spec} [{', '.join(each[:12] for each in run.sha256.values())}]" for run in runs)
    versions = {"islgym": results.islgym_version} | results.versions
    yield "Versions", ", ".join(f"{library} {version}" for library, version in versions.items())


def _keywords(cell: Cell, folded: bool) -> str:
    """Those that say what kind of network it is, and those that are not at their defaults."""
    scenario = cell.comparison.scenario
    defaults = Scenario().model_dump(mode="json")
    left_out = {
        "split",
        *cell.keywords,
        *(WALKER_KEYWORDS if scenario.get("elements") or scenario.get("shells") else ()),
    }
    always = [*_SHELL, *_ALWAYS, *["array_size"] * (scenario.get("antenna") in ("butler", "steering"))]
    pairs = []
    for key, value in scenario.items():
        if key in defaults and key not in left_out and (key in always or value != defaults[key]):
            shown = f"{value:,.12g}" if isinstance(value, float) else value
            pairs.append((f"{key} = {shown}", Scenario.model_fields[key].description or ""))
    listed = _definitions(pairs)
    return f"<details><summary>{escape(printable(cell.name))}</summary>{listed}</details>" if folded else listed


def _definitions(pairs: Iterable[tuple[str, str]]) -> str:
    items = (f"<dt>{escape(printable(term))}</dt><dd>{escape(printable(meaning))}</dd>\n" for term, meaning in pairs)
    return f"<dl>\n{''.join(items)}</dl>"


def _section(heading: str, caption: str, *figures: Figure) -> str:
    heading = escape(printable(heading))
    parts = [f'<h2>{heading}</h2>\n<p class="note">{escape(printable(caption))}</p>']
    for figure in figures:
        source = f"data:image/png;base64,{b64encode(as_bytes(figure)).decode()}"
        width = round(100 * figure.get_figwidth())
        parts.append(f'<div class="wide"><img alt="{heading}" src="{source}" width="{width}"></div>')
    return "\n".join(parts)
