"""The `islgym` command."""

import sys
import warnings

import typer

from islgym_experiments.commands.bench import bench
from islgym_experiments.commands.compare import compare
from islgym_experiments.commands.curves import curves
from islgym_experiments.commands.export import export
from islgym_experiments.commands.inspect import inspect
from islgym_experiments.commands.render import render
from islgym_experiments.commands.reproduce import reproduce
from islgym_experiments.commands.sweep import sweep
from islgym_experiments.commands.train import train

app = typer.Typer(
    help="Learn, compare and inspect inter-plane link matchers for LEO constellations.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # importing Rich would double the time of --help
    pretty_exceptions_enable=False,
)
for command in (train, curves, compare, sweep, reproduce, inspect, export, render, bench):
    app.command()(command)


class _WarningPrinter:
    """Prints each warning once, and without the line of source that raised it."""

    def __init__(self) -> None:
        self._shown: set[str] = set()

    def __call__(self, message: Warning | str, *_where: object, **_more: object) -> None:
        if str(message) not in self._shown:
            self._shown.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    """Run the command. A user's mistake gives one message and exit status 2."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _WarningPrinter()
            app()
    except (ValueError, OSError) as error:
        from islgym.support import InputError

        if not isinstance(error, InputError | OSError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
