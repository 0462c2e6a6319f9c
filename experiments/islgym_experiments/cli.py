"""The `islgym` command."""

import sys
import warnings

import typer

from islgym_experiments.commands.bench import bench
from islgym_experiments.commands.common import show
from islgym_experiments.commands.compare import compare
from islgym_experiments.commands.curves import curves
from islgym_experiments.commands.export import export
from islgym_experiments.commands.inspect import inspect
from islgym_experiments.commands.render import render
from islgym_experiments.commands.reproduce import reproduce
from islgym_experiments.commands.sweep import sweep
from islgym_experiments.commands.train import train

app = typer.Typer(
    help="Train and compare policies that choose the links of a LEO constellation.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # importing Rich would double the time of --help
    pretty_exceptions_enable=False,
)
for command in (train, curves, compare, sweep, reproduce, inspect, export, render, bench):
    app.command()(command)


class _WarningPrinter:
    """Prints each warning once, and without the line of source that raised it. One may ask for an `exit_status`."""

    def __init__(self) -> None:
        self._shown: set[str] = set()
        self.exit_status = 0

    def __call__(self, message: Warning | str, *_where: object, **_more: object) -> None:
        self.exit_status = getattr(message, "exit_status", self.exit_status)
        if str(message) not in self._shown:
            self._shown.add(str(message))
            show(f"Warning: {message}", sys.stderr)


def main() -> None:
    """Run the command. A user's mistake gives one message and exit status 2."""
    printer = _WarningPrinter()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = printer
            app()
    except SystemExit as ending:
        sys.exit(ending.code or printer.exit_status)
    except (ValueError, OSError) as error:
        from islgym.support import InputError

        if not isinstance(error, InputError | OSError):
            raise
        show(f"Error: {error}", sys.stderr)
        sys.exit(2)
