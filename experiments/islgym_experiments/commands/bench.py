"""`islgym bench`."""

import json
from typing import Annotated

import typer

from islgym_experiments.commands import common


def bench(
    row: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="paper, starlink, features, mesh, batch, threads or startup; or one part of a row, such as mesh-192. "
            "May be repeated.",
            show_default="all",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Measure briefly, and so roughly.")] = False,
    as_json: common.Json = False,
) -> None:
    """Measure speed and memory on this machine, against plain NumPy."""
    from rich.console import Console

    from islgym.support import unknown
    from islgym_experiments.benchmark.machine import hardware
    from islgym_experiments.benchmark.rows import ROWS

    groups = {name: name.partition("-")[0] for name in ROWS}
    for asked in row or ():
        if asked not in ROWS and asked not in groups.values():
            raise unknown("row", asked, dict.fromkeys([*groups.values(), *ROWS]))
    machine = hardware()
    results = {}
    if not as_json:
        print(", ".join(f"{key}: {value}" for key, value in machine.items()))
    for name, measure in ROWS.items():
        if not row or name in row or groups[name] in row:
            with Console(stderr=True).status(f"Measuring {name}"):
                results[name] = measure(quick)
            if not as_json:
                print(f"\n{name}", *(_line(*figure) for figure in results[name].items()), sep="\n", flush=True)
    if as_json:
        print(json.dumps({"hardware": machine, "quick": quick, "rows": results}, indent=2))


def _line(name: str, value: float) -> str:
    number = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"  {name:<24}{number:>12}"
