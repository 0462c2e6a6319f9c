"""The decoder, and the pruning of its candidates."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islgym
from islgym.matching.decoder import decode, match

ANTENNAS = 10
pairs = st.lists(st.integers(0, ANTENNAS - 1), min_size=2, max_size=2, unique=True).map(sorted)
scores = st.sampled_from([-1.0, 0.0, 0.5, 1.0]) | st.floats(-1, 1)  # many ties
links = st.lists(st.tuples(pairs, st.sampled_from([1.0, 2.0, 3.0]), scores), max_size=30, unique_by=lambda x: str(x[0]))


@settings(max_examples=300)
@given(links)
def test_the_decoder_is_a_sort(sorted_greedy, links):
    ends = np.array([link[0] for link in links], np.int32).reshape(-1, 2)
    weight, score = (np.array([link[column] for link in links], float) for column in (1, 2))
    assert sorted(match(ends, weight, score, ANTENNAS)) == sorted_greedy(ends, weight, score)


def test_a_long_chain_of_rising_scores():
    ends = np.stack([np.arange(199), np.arange(1, 200)], axis=1).astype(np.int32)
    rising = np.linspace(0.1, 1, 199)
    assert sorted(match(ends, rising, rising, 200)) == list(range(0, 199, 2))


@pytest.mark.parametrize("levels", [2, 5, 10**6])
def test_the_environment_decodes_as_documented(levels, sorted_greedy, links_of):
    env = islgym.LinkEnv()
    ends = env.reset(seed=levels)[0]["link_ends"]
    action = np.random.default_rng(0).integers(-levels, levels + 1, len(ends)) / levels
    expected = ends[sorted_greedy(ends, env.simulator.weights(ends), action)]
    assert links_of(env.step(action)[4]["partner"]) == set(map(tuple, expected))


def test_equal_scores_give_greedy(by_weight):
    env = islgym.LinkEnv()
    observation, _ = env.reset(seed=0)
    assert env.what_if(np.ones(env.action_space.shape))[0] == env.what_if(by_weight(observation))[0]


@pytest.mark.parametrize(
    "keywords",
    [{}, {"max_candidates": 280}, {"antenna": "isotropic"}, {"antenna": "steering", "setup_s": 20, "period_s": 60}],
    ids=str,
)
def test_pruning_keeps_greedy_exact_and_links_that_are_up(keywords, by_weight, sorted_greedy, links_of):
    env, rng = islgym.LinkEnv(**keywords), np.random.default_rng(1)
    observation, info = env.reset(seed=3)
    for _ in range(6):
        ends, weight = env.simulator.links()
        everything, offered = list(map(tuple, ends.tolist())), list(map(tuple, observation["link_ends"].tolist()))
        kept = set(offered)
        assert offered == [link for link in everything if link in kept]  # slots go by satellite numbers
        assert links_of(info["partner"]).intersection(everything) <= kept

        _, greedy = env.what_if(by_weight(observation))
        assert links_of(greedy["partner"]) == {everything[link] for link in sorted_greedy(ends, weight, weight)}
        assert greedy["candidates_dropped"] == len(everything) - len(offered) > 0
        observation, _, _, _, info = env.step(rng.random(len(offered)))  # weak links come up


@pytest.mark.parametrize(
    ("keywords", "slots"),
    [
        ({}, 5 * 140),
        ({"max_candidates": 300}, 300),
        ({"max_candidates": "all"}, 21 * 20 * 20),
        ({"max_candidates": 10**6}, 21 * 20 * 20),
        ({"planes": 2, "sats_per_plane": 3}, 9),
        ({"planes": 1}, 1),
    ],
    ids=str,
)
def test_capacity(keywords, slots):
    assert islgym.LinkEnv(**keywords).action_space.shape == (slots,)


def test_all_candidates_are_offered_on_request():
    env = islgym.LinkEnv(max_candidates="all")
    observation, info = env.reset(seed=0)
    ends = env.simulator.links().ends
    assert info["candidates_dropped"] == 0
    assert np.array_equal(observation["link_ends"][: len(ends)], ends)
    assert observation["link_mask"].tolist() == [1] * len(ends) + [0] * (8400 - len(ends))
    assert not observation["links"][len(ends) :].any()
    assert not observation["link_ends"][len(ends) :].any()


@pytest.mark.parametrize("levels", [3, 10**6])
def test_a_long_list_is_decoded_as_a_sort_would(levels):
    rng = np.random.default_rng(levels)
    ends = np.column_stack(np.triu_indices(100, 1)).astype(np.int32)
    weight = rng.uniform(1, 2, len(ends))
    scores = rng.integers(-1, levels, len(ends)).astype(float)
    capacity = rng.integers(0, 5, 100, np.uint8)
    left = capacity.copy()
    made = []
    for link in np.lexsort((-weight, -scores)):
        if scores[link] > 0 and left[ends[link]].all():
            left[ends[link]] -= 1
            made.append(link)
    assert sorted(decode(ends, weight, scores, capacity)) == sorted(made)


def test_empty_slots_and_weights_that_are_no_numbers_do_the_decoder_no_harm():
    ends = np.arange(200, dtype=np.int32).reshape(-1, 2)
    ends[:40] = 0
    assert decode(ends, np.full(100, np.nan), np.ones(100), np.ones(200, np.uint8)).tolist() == [*range(40, 100)]
