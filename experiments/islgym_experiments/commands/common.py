"""Arguments that several commands share."""

from typing import Annotated, Any

import typer

Env = Annotated[str, typer.Argument(metavar="ENV", help="An id such as islgym/Paper-v0, or a scenario TOML file.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a keyword of the scenario. May be repeated."),
]


def parse_keywords(assignments: list[str] | None) -> dict[str, Any]:
    """`--set` options as keywords. The values stay text: the scenario knows each one's type."""
    from islgym.errors import InputError

    keywords = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment!r}: must be KEY=VALUE, such as array_size=4.")
        keywords[key.strip()] = value.strip()
    return keywords
