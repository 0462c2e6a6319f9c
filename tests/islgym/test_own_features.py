"""Features of a user's own."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import islgym
from islgym import InputError

SMALL = "islgym/Small-v0"


def age(simulator, ends):
    return simulator.ages(ends)


def plane(simulator, ends):
    return simulator.plane


def weight(simulator, ends):
    return simulator.weights(ends)


@pytest.mark.parametrize("keywords", [{}, {"antenna": "laser", "terminals": 3}], ids=str)
def test_a_link_s_age_and_a_value_for_each_satellite(keywords):
    env = islgym.make(SMALL, features=[age, plane], **keywords)
    assert (env.unwrapped.layout.link_features[-1], env.unwrapped.layout.satellite_features[-1]) == ("age", "plane")
    observation, _ = env.reset(seed=0)
    ages = {}
    for _ in range(4):
        observation = env.step(np.ones(env.action_space.shape))[0]
        up = observation["links"][:, env.unwrapped.layout.link_column("up")] > 0
        links = list(map(tuple, observation["link_ends"].tolist()))
        ages = {link: ages.get(link, 0) + 1 for link, is_up in zip(links, up, strict=True) if is_up}
        assert observation["links"][:, -1].tolist() == [ages.get(link, 0) for link in links]
    assert max(ages.values()) == 4
    assert observation["satellites"][:, -1].tolist() == np.repeat(range(4), 10).tolist()
    assert observation in env.observation_space


def test_every_interface_shows_it():
    keywords = {"features": [age, plane]}
    plain = islgym.make(SMALL, **keywords)
    plain.reset(seed=1)
    ones = np.ones(plain.action_space.shape)
    copied = pickle.loads(pickle.dumps(plain))
    expected = plain.step(ones)[0]
    np.testing.assert_equal(copied.step(ones)[0], expected)
    envs = gym.make_vec(SMALL, 2, threads=2, **keywords)
    envs.reset(seed=0)
    np.testing.assert_equal({key: rows[1] for key, rows in envs.step([ones, ones])[0].items()}, expected)
    sequential = islgym.LinkByLink(plain)
    slot = int(sequential.reset(seed=1)[0]["links"][:, 0].argmax())
    sequential.step(slot)
    assert sequential.step(len(ones))[0]["links"][:, -1].sum() == 1
    pytest.importorskip("pettingzoo")
    team = islgym.parallel_env(SMALL, **keywords)
    team.reset(seed=1)
    views = team.step({agent: team.action_space(agent).high for agent in team.agents})[0]
    assert sum(view["links"][:, -1].sum() for view in views.values()) == 2 * expected["links"][:, -1].sum() > 0
    assert views["satellite_39"]["satellite"][-1] == 3


def test_it_is_asked_only_about_candidates_and_cannot_change_them():
    def fussy(simulator, ends):
        weights = simulator.weights(ends)
        assert weights.all()
        ends[:] = 0
        return weights

    env, bare = islgym.make(SMALL, features=[fussy]), islgym.make(SMALL)
    np.testing.assert_array_equal(env.reset(seed=0)[0]["link_ends"], bare.reset(seed=0)[0]["link_ends"])
    assert env.step(env.action_space.high)[1] == bare.step(env.action_space.high)[1]


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda count: np.ones((count, 2)), "shape"),
        (lambda count: np.ones(count + 2), "shape"),
        (lambda count: None, "shape"),
        (lambda count: np.full(count, np.nan), "nan"),
        (lambda count: np.full(count, 1e300), "within"),
        (lambda count: ["high"] * count, "high"),
    ],
)
def test_a_wrong_answer_names_the_function(answer, complaint):
    def broken(simulator, ends):
        return answer(len(ends))

    with pytest.raises(InputError, match=f"feature .*broken must give.*{complaint}"):
        islgym.make(SMALL, features=[broken]).reset(seed=0)


@pytest.mark.parametrize(
    ("features", "complaint"),
    [([weight], "'weight' is the name of a built-in"), ([age, age], "'age'"), ([3], "features")],
)
def test_what_cannot_be_a_column_is_refused(features, complaint):
    with pytest.raises(InputError, match=complaint):
        islgym.make(SMALL, features=features)


def test_files_and_specs_hold_only_the_name_and_only_the_caller_has_it_imported(tmp_path, monkeypatch):
    (tmp_path / "my_columns.py").write_text("def held(simulator, ends):\n    return simulator.ages(ends)\n")
    (tmp_path / "mine.toml").write_text('base = "Small-v0"\nfeatures = ["my_columns:held"]\n')
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"my_columns:held.*never imported"):
        islgym.make(tmp_path / "mine.toml")
    env = islgym.make(tmp_path / "mine.toml", features=["my_columns:held"])
    assert env.unwrapped.scenario.model_dump(mode="json")["features"] == ["my_columns:held"]
    assert gym.make(env.spec).unwrapped.layout.link_features[-1] == "held"
    assert '"features": ["my_columns:held"]' in gym.make(SMALL, features=["my_columns:held"]).spec.to_json()
