"""One HTML page that needs no other file, and runs no script."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape

from matplotlib.figure import Figure

from islgym_experiments.comparing.results import Cell
from islgym_experiments.reports import plots
from islgym_experiments.reports.labels import printable
from islgym_experiments.reports.tables import Table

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
td.name { max-width: 20rem; overflow-wrap: break-word }
.number { text-align: right; width: 5rem }
td.number { white-space: nowrap }
.wide { overflow-x: auto }
.note { color: #555; margin-top: .4rem }
img { max-width: 100%; max-height: 80rem }
ul { columns: 18rem; padding: 0; list-style: none; font-family: monospace; overflow-wrap: anywhere }
</style>"""


def as_html(cells: Sequence[Cell]) -> str:
    table, (swept, first) = Table(cells), cells[0]
    parts = [_HEAD, f"<title>{escape(table.title)}</title>", f"<h1>{escape(table.title)}</h1>", table.as_html()]
    if swept:
        parts += [
            _section("Gain over greedy", "With paired 95 % intervals.", plots.over_grid(cells, relative=True)),
            _section("Sum of rates", "The mean an epoch, with 95 % intervals.", plots.over_grid(cells, relative=False)),
        ]
    else:
        parts += [
            _section("Gain over greedy", "The mean, its 95 % interval and each episode.", plots.gains(first)),
            _section("Rate against decision time", "Best is high and to the left.", plots.rate_against_time(first)),
        ]
    keywords = (f"{key} = {value}" for key, value in first.scenario.items() if key not in swept)
    parts += [
        f"<h2>Scenario</h2>\n<ul>{''.join(f'<li>{escape(printable(keyword))}</li>' for keyword in keywords)}</ul>",
        f'<p class="note">Made by islgym {escape(first.islgym_version)}.</p>\n</html>\n',
    ]
    return "\n".join(parts)


def _section(heading: str, caption: str, figure: Figure) -> str:
    picture = f'<img alt="{heading}" src="data:image/png;base64,{b64encode(plots.as_png(figure)).decode()}"'
    return f'<h2>{heading}</h2>\n<p class="note">{caption}</p>\n{picture} width="{100 * figure.get_figwidth():.0f}">'
