"""The two rules that add the future and interference to belief propagation."""

import numpy as np
import pytest

import islgym
from islgym import load_scenario
from islgym_baselines import make


def test_expected_interference_wins_most_of_what_annealing_does(play):
    scenario = load_scenario("Contested-v0", epochs=1)
    blind, annealed = (play(name, scenario, range(4)).sum() for name in ("belief-propagation", "anneal"))
    hurried, full = (play("interference-propagation", scenario, range(4), passes=n).sum() for n in (1, 12))
    assert hurried < full < annealed
    assert full > blind + 0.75 * (annealed - blind)


def test_planning_adds_to_messages_and_they_add_to_lookahead(play):
    scenario = load_scenario("Handover-v0", epochs=40)
    unplanned, planned = (play("lookahead-propagation", scenario, range(3), passes=n).sum() for n in (0, 20))
    assert 1.01 * play("lookahead", scenario, range(3)).sum() < unplanned < planned / 1.002


def test_without_its_features_each_is_belief_propagation(play):
    scenario = load_scenario(epochs=2, setup_s=10)
    assert play("interference-propagation", scenario, passes=4) == pytest.approx(
        play("belief-propagation", scenario, rounds=20)
    )
    assert play("lookahead-propagation", scenario, rounds=20) == pytest.approx(
        play("belief-propagation", scenario, rounds=20, damping=0.3)
    )


@pytest.mark.parametrize("name", ["lookahead-propagation", "interference-propagation"])
@pytest.mark.parametrize("keywords", [{"planes": 1}, {"setup_s": 30}, {"interference": False}, {"antenna": "laser"}])
def test_scores_are_valid_in_odd_cases_with_all_features(name, keywords):
    env = islgym.make("Small-v0", epochs=2, lookahead_epochs=1, interference_features=True, **keywords)
    for step in islgym.rollout(env, make(name, env), 0):
        assert env.action_space.contains(step.action)
        assert np.array_equal(step.action > 0, step.observation["link_mask"])
