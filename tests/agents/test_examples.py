"""Each single-file example runs, briefly, and has learned something by then."""

import runpy
from pathlib import Path

import pytest

from islgym_agents.recipes.recipe import load_recipe
from islgym_experiments import compare

pytestmark = pytest.mark.slow


def main_of(name):
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))["main"]


@pytest.mark.parametrize(
    ("name", "settings", "label", "least"),
    [
        ("link_values", {"env_id": "islgym/MeshSmall-v0", "episodes": 12, "updates": 50}, "learned", 1.02),
        ("shared_policy", {"episodes": 3}, "shared policy", 1),
    ],
)
def test_an_example_passes_the_reference(name, settings, label, least):
    main = main_of(name)
    results = []

    def briefly(*arguments, **keywords):
        results.append(compare(*arguments, **keywords, epochs=10))
        return results[0]

    main.__globals__["compare"] = briefly
    main(test_episodes=3, **settings)
    assert results[0].ratio(label).value > least


def test_tuning_with_optuna_names_the_best_recipe(tmp_path, capsys):
    main_of("tune")(tmp_path, "islgym/Small-v0", trials=2, steps=64)
    best = load_recipe(capsys.readouterr().out.split(" by ")[-1].strip())
    assert best.learner == "ppo"
    assert best.learning_rate != load_recipe("ppo-paper").learning_rate
