import pickle

import gymnasium as gym
import matplotlib
import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym.output.pictures.figure import draw
from islgym.output.pictures.globe import _CAMERA, _project


def played(name="greedy", render_mode="rgb_array", **keywords):
    env = islgym.make("islgym/Small-v0", render_mode, **{"epochs": 2, **keywords})
    return env, list(islgym.rollout(env, islgym_baselines.make(name, env), seed=0))


def warm_pixels(frame):
    """Only links and their scale are warm in colour."""
    return np.count_nonzero(frame[:580, :, 0].astype(int) - frame[:580, :, 1] > 50)


def test_a_frame_shows_the_links_of_the_latest_step():
    env, _ = played()
    frame = env.render()
    assert (frame.shape, frame.dtype) == ((672, 576, 3), np.uint8)
    assert warm_pixels(frame) > 1000
    env.reset(seed=0)
    assert warm_pixels(env.render()) == 0


def test_drawing_leaves_the_episode_as_it_is():
    env, steps = played(epochs=3, outage_probability=0.2)
    env.reset(seed=0)
    for step in steps:
        env.render()
        assert env.step(step.action)[1] == step.reward


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "keywords", [{"planes": 1}, {"outage_probability": 1}, {"setup_s": 30}, {"altitude_km": 36_000}]
)
def test_odd_scenarios_are_drawn_without_complaint(keywords):
    assert played(**keywords)[0].render().std() > 10


def test_side_by_side_counts_the_links_that_differ(links_of):
    (greedy, ours), (random, theirs) = played(), played("random")
    links, others = links_of(ours[-1].info["partner"]), links_of(theirs[-1].info["partner"])
    figure = draw(greedy.unwrapped.simulator, [("a", greedy.unwrapped.snapshot()), ("b", random.unwrapped.snapshot())])
    title, summary = (text.get_text() for text in figure.texts[:2])
    assert title == f"a: {ours[-1].reward:.4g} Mbit/s"
    assert summary == f"t = 30 s, {len(links)} links, {len(links - others)} only here (outlined)"
    assert len(figure.axes[0].collections[-1].get_paths()) == len(links - others) > 0


def test_the_earth_hides_what_is_behind_it():
    seen = _project(np.array([[0.5, 0, 1.0], [0.5, 0, -1.0], [1.05, 0, -0.3]]) @ _CAMERA.T)
    np.testing.assert_allclose(seen, [[0.5, 0], [np.nan, np.nan], [1.05, 0]], atol=1e-12)


def test_human_mode_keeps_one_window_up_to_date():
    matplotlib.use("agg")
    import matplotlib.pyplot as plt

    before = plt.get_fignums()
    env, _ = played(render_mode="human", epochs=1)
    (number,) = set(plt.get_fignums()) - set(before)
    np.testing.assert_array_equal(plt.figure(number).axes[0].images[0].get_array(), played(epochs=1)[0].render())
    assert b"matplotlib" not in pickle.dumps(env)
    env.close()
    assert plt.get_fignums() == before


def test_misuse_is_explained():
    with pytest.raises(islgym.InputError, match="rgb_array, human"):
        islgym.LinkEnv("ansi")
    with pytest.raises(gym.error.ResetNeeded):
        islgym.LinkEnv("rgb_array").render()
    with pytest.warns(UserWarning, match="without a render_mode"):
        assert islgym.LinkEnv().render() is None
