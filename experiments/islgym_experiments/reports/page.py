"""One HTML page that needs no other file, and runs no script."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from islgym.scenario import WALKER_KEYWORDS, Scenario
from islgym_experiments.reports import plots, sweep_plots
from islgym_experiments.reports.columns import objective_of
from islgym_experiments.reports.conclusion import conclusion, ranked
from islgym_experiments.reports.drawing import as_bytes
from islgym_experiments.reports.labels import printable
from islgym_experiments.reports.links import draw_links
from islgym_experiments.reports.tables import Table
from islgym_experiments.results.results import Cell, Results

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
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .5rem; border-bottom: 1px solid #ddd }
th { vertical-align: bottom; border-color: #888 }
.name { text-align: left }
td.name { min-width: 5rem; max-width: 20rem; overflow-wrap: break-word }
.number { text-align: right; width: 5rem }
td.number { white-space: nowrap }
.wide { overflow-x: auto }
.note { color: #555; margin-top: .4rem }
img { max-width: max(100%, 36rem) }
.found { font-size: 1.15rem; max-width: 55rem; overflow-wrap: break-word }
.wide + .wide { margin-top: 1.25rem }
dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .15rem 1.5rem; margin: .5rem 0; font-size: 14px }
dt { font-weight: 600; overflow-wrap: anywhere }
dd { margin: 0; color: #555; overflow-wrap: anywhere }
@media (max-width: 40rem) { dl { display: block } dd { margin-bottom: .4rem } }
</style>"""


def as_html(cells: Sequence[Cell]) -> str:
    table = Table(cells)
    results = [cell.comparison for cell in cells]
    meanings = ((column.heading, column.meaning) for group in table.groups for column in group)
    return "\n".join(
        [
            _HEAD,
            f"<title>{escape(table.title)}</title>\n<h1>{escape(table.title)}</h1>",
            f'<p class="found">{escape(conclusion(cells))}</p>',
            table.as_html(),
            f"<h2>What the columns mean</h2>\n{_definitions(meanings)}",
            *(_of_sweep(cells) if cells[0].keywords else _of_comparison(results[0])),
            *_links(cells[0]),
            '<h2>Scenario</h2>\n<p class="note">Other keywords have their defaults. The JSON file lists them all.</p>',
            _definitions(_keywords(cells[0])),
            '<h2>What was played</h2>\n<p class="note">Brackets hold the start of each SHA-256 hash.</p>',
            _definitions(_provenance(results[0])),
            "</html>\n",
        ]
    )


def _of_comparison(results: Results) -> Iterable[str]:
    caption = "Each small dot is an episode. The large dot is the mean, and the bar its paired 95 % interval."
    yield _section(plots.GainScale([results]).name, caption, plots.gains(results))
    if results.bound:
        caption = "Each dot is an episode, as a share of the bound for that same episode. No dot can pass 100 %."
        yield _section("Distance from the upper bound", caption, plots.against_bounds(results))
    caption = f"The best policies are high and to the left. A bar is the interval of the lead over {results.reference}."
    caption += " The bound's lead is uncertain too, so a bar may cross its line." * bool(results.bound)
    yield _section(f"{results.objective.label} against decision time", caption, plots.reward_against_time(results))


def _of_sweep(cells: Sequence[Cell]) -> Iterable[str]:
    results = [cell.comparison for cell in cells]
    yield _section(plots.GainScale(results).name, "The bars are paired 95 % intervals.", sweep_plots.gains(cells))
    caption = "The mean over epochs. The bars are 95 % intervals, which include the differences between episodes."
    yield _section(objective_of(results).label, caption, sweep_plots.rewards(cells))
    if any(each.has("latency_ms") for each in results):
        caption = "The mean one-way delay of the demand that has a path, with 95 % intervals. Lower is better."
        yield _section("Latency", caption, sweep_plots.latencies(cells))


def _links(cell: Cell) -> Iterable[str]:
    reference = cell.comparison.reference
    labels = [reference, *ranked(cell.comparison)[:1]]
    if figure := draw_links(cell.comparison, labels):
        where = "".join(f", {key}={value}" for key, value in cell.keywords.items())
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


def _keywords(cell: Cell) -> Iterable[tuple[str, str]]:
    """Those that say what kind of network it is, and those that are not at their defaults."""
    scenario = cell.comparison.scenario
    defaults = Scenario().model_dump(mode="json")
    left_out = {"split", *cell.keywords, *(WALKER_KEYWORDS if scenario.get("elements") else ())}
    always = [*_SHELL, *_ALWAYS, *["array_size"] * (scenario.get("antenna") in ("butler", "steering"))]
    for key, value in scenario.items():
        if key in defaults and key not in left_out and (key in always or value != defaults[key]):
            shown = f"{value:,.12g}" if isinstance(value, float) else value
            yield f"{key} = {shown}", Scenario.model_fields[key].description or ""


def _definitions(pairs: Iterable[tuple[str, str]]) -> str:
    items = (f"<dt>{escape(printable(term))}</dt><dd>{escape(printable(meaning))}</dd>\n" for term, meaning in pairs)
    return f"<dl>\n{''.join(items)}</dl>"


def _section(heading: str, caption: str, figure: Figure) -> str:
    heading, caption = (escape(printable(text)) for text in (heading, caption))
    picture = f'<img alt="{heading}" src="data:image/png;base64,{b64encode(as_bytes(figure)).decode()}"'
    picture += f' width="{100 * figure.get_figwidth():.0f}">'
    return f'<h2>{heading}</h2>\n<p class="note">{caption}</p>\n<div class="wide">{picture}</div>'
