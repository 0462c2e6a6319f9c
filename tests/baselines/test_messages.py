"""From the values of links to an action."""

import numpy as np
import pytest
from scipy.optimize import linprog

from islgym import InputError
from islgym.matching import decode
from islgym_baselines import match_by_value

ENDS = np.array([(u, v) for u in range(6) for v in range(6, 12)], np.int32)
EMPTY = 4  # slots


def observation_with(terminals):
    return {
        "satellites": np.zeros((12, 1)),
        "terminals": np.array(terminals),
        "link_ends": np.pad(ENDS, ((0, EMPTY), (0, 0))),
        "link_mask": np.arange(len(ENDS) + EMPTY) < len(ENDS),
    }


@pytest.mark.parametrize("terminals", [[1], [2], [3], [2, 0, 1, 3, 4, 1, 1, 2, 3, 0, 2, 5]], ids=str)
def test_messages_find_the_best_links_and_what_their_ends_forgo(terminals):
    """Belief propagation is exact on a bipartite graph whose best choice is unique."""
    values = np.random.default_rng(sum(terminals)).uniform(-0.5, 2, len(ENDS))
    capacity = np.broadcast_to(terminals, 12).astype(np.uint8)
    action, forgone = match_by_value(observation_with(terminals), values, 2000)
    made = decode(ENDS, np.ones(len(ENDS)), action[: len(ENDS)].astype(float), capacity)
    incidence = (ENDS[None] == np.arange(12)[:, None, None]).any(axis=2)
    assert values[made].sum() == pytest.approx(-linprog(-values, incidence, capacity, bounds=(0, 1)).fun)
    assert set(made) == set(np.flatnonzero((values > forgone) & capacity[ENDS].all(axis=1)))


def test_values_may_cover_the_empty_slots_too():
    values = np.linspace(1, 2, len(ENDS) + EMPTY)
    action, forgone = match_by_value(observation_with([2]), values)
    same_action, of_candidates = match_by_value(observation_with([2]), values[: len(ENDS)])
    np.testing.assert_array_equal(action, same_action)
    np.testing.assert_array_equal(forgone, np.pad(of_candidates, (0, EMPTY)))
    assert not action[len(ENDS) :].any()


@pytest.mark.parametrize(("values", "message"), [(np.ones(3), "each slot"), (np.full(len(ENDS), np.nan), "finite")])
def test_bad_values(values, message):
    with pytest.raises(InputError, match=message):
        match_by_value(observation_with([2]), values)
