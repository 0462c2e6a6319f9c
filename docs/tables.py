"""The reference's tables, made from the code."""

import re

from islgym import Scenario
from islgym.observation.features import GROUPS
from islgym.scenario import WALKER_KEYWORDS, ElementOptions
from islgym_agents.learning.curves import TAGS
from islgym_agents.recipes.recipe import Recipe
from islgym_experiments.results.measures import Summary

# Each part of a scenario begins at one of its keywords, in the order of their definition.
PARTS = {
    "planes": "Orbits",
    "elements": "Element files",
    "antenna": "Antennas and lasers",
    "max_range_km": "Limits on links",
    "objective": "The objective and the traffic",
    "period_s": "Epochs and episodes",
    "max_candidates": "What a policy is shown",
}


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def settings(model, names):
    fields = {name: model.model_fields[name] for name in names}
    rows = [(f"`{name}`", f"`{field.default!r}`", field.description) for name, field in fields.items()]
    return table(["Name", "Default", "Meaning"], rows)


def keywords():
    own = list(Scenario.__annotations__)
    split = own.index("antenna")
    parts = []
    for name in [*WALKER_KEYWORDS, *own[:split], *ElementOptions.model_fields, *own[split:]]:
        if name in PARTS:
            parts.append([])
        parts[-1].append(name)
    return "\n".join(f"### {PARTS[names[0]]}\n\n{settings(Scenario, names)}" for names in parts)


def features(of):
    """Numbered families of features stand once."""
    rows = {}
    for group in GROUPS:
        for feature in getattr(group(Scenario(lookahead_epochs=1)), of):
            name = re.sub(r"(?<=ahead_)\d+", "<n>", re.sub(r"\d_\d+$", "<end>_<k>", feature.name))
            needs = group.needs.format(count="N") or "Always"
            rows[name] = (f"`{name}`", feature.kind, feature.meaning, needs)
    return table(["Name", "Kind", "Meaning", "Shown with"], rows.values())


def tables():
    fields = Summary.model_fields.items()
    columns = [(f"`{key}`", field.title or "", field.description) for key, field in fields if field.description]
    return f"""<!-- `make docs` writes this page from the code. -->

# Tables

## Keywords

They are the same in Python, in a [scenario file](../environment.md#scenario-files) and after `--set`.

{keywords()}
## Features

The columns of the [observation](../environment.md#observation), in their order. Those of the kinds `traffic` and
`congestion` describe the [standing network](../traffic.md#what-a-policy-sees), and all need `traffic_features=True`.

### Of satellites

{features("satellites")}
### Of links

{features("links")}
## Recipe keys

A [recipe](../training.md) is a TOML file of these. A shipped one changes the defaults.

{settings(Recipe, Recipe.model_fields)}
## TensorBoard tags

{table(["Tag", "Meaning"], [(f"`{tag}`", meaning) for tag, meaning in TAGS.items()])}
## Columns

The measures of a [comparison](../comparing.md), by their keys in JSON and CSV. Where greedy has played, each key that
ends in `_to_reference` has a twin that ends in `_to_greedy`, and `gap_closed` counts from greedy.

{table(["Key", "Heading", "Meaning"], columns)}"""
