"""What holds for every baseline."""

import json
import subprocess
import sys

import numpy as np
import pytest

import islgym
from islgym import InputError, load_scenario
from islgym_baselines import NAMES, make, upper_bound

SMALL = load_scenario("Small-v0", epochs=3, setup_s=10, frequency_ghz=1, bandwidth_mhz=2)
READERS = ("greedy-reweighted", "anneal", "lookahead", "planner", "grid", "search", "link-prices")
READERS += ("motif", "flow-planner")
RULES = ("lookahead-propagation", "interference-propagation")
BRIEF = {"motif": {"bands": 1}, "flow-planner": {"motif": 0}, "search": {"trials": 30}, "anneal": {"sweeps": 5}}
ODD_CASES = {
    "one plane": {"planes": 1},
    "two planes": {"planes": 2},
    "one satellite a plane": {"sats_per_plane": 1},
    "one satellite": {"planes": 1, "sats_per_plane": 1},
    "all out of order": {"outage_probability": 1},
    "outages": {"outage_probability": 0.3, "outage_epochs": 2},
    "satellites at one point": {"inclination_deg": 0, "separation_km": 0, "phasing": 0},
    "set-up takes the epoch": {"setup_s": 30},
    "no set-up time": {"setup_s": 0},
    "no interference": {"interference": False},
    "all features": {"lookahead_epochs": 2, "interference_features": True},
    "all candidates": {"max_candidates": "all", "cross_seam": True},
    "fewest candidates": {"max_candidates": 80, "altitude_km": 3000},
    "dipole with a margin": {"antenna": "dipole", "sinr_margin_db": 3},
    "steering": {"antenna": "steering", "pattern": "delta"},
}


def test_the_names():
    assert set(NAMES) == {
        "greedy",
        "random",
        "max-weight",
        "belief-propagation",
        "long-links",
        "linear",
        *RULES,
        *READERS,
    }


@pytest.mark.parametrize("case", ODD_CASES)
def test_actions_are_valid_and_earn_at_most_the_bound(case):
    scenario = SMALL.replace(**ODD_CASES[case])
    env, bound = islgym.make(scenario), upper_bound(scenario, 1)
    for name in NAMES:
        steps = list(islgym.rollout(env, make(name, env, **BRIEF.get(name, {})), 1))
        assert all(env.action_space.contains(step.action) for step in steps), name
        assert 0 <= np.mean([step.reward for step in steps]) <= bound.mbps, name


def test_an_element_file_with_unequal_planes(play, tmp_path):
    shared = {"EPOCH": "2026-01-01T00:00:00", "MEAN_MOTION": 13.5, "ECCENTRICITY": 0.001, "INCLINATION": 87}
    shared |= {"ARG_OF_PERICENTER": 0, "BSTAR": 0, "MEAN_MOTION_DOT": 0, "MEAN_MOTION_DDOT": 0}
    records = [
        {**shared, "NORAD_CAT_ID": 100 + 20 * plane + slot, "RA_OF_ASC_NODE": 30 * plane, "MEAN_ANOMALY": 30 * slot}
        for plane, slots in enumerate((12, 11, 12, 10))
        for slot in range(slots)
    ]
    (tmp_path / "shell.json").write_text(json.dumps(records))
    scenario = load_scenario(elements=tmp_path / "shell.json", polar_angle_deg=100, epochs=3, setup_s=10)
    bound = upper_bound(scenario, 0)
    for name in NAMES:
        assert 0 < play(name, scenario, **BRIEF.get(name, {})).mean() <= bound.mbps, name


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["Iridium-v1", "Telesat-v1", "OneWeb-v1", "Kuiper-v0", "Starlink-v0"])
def test_the_large_presets(play, preset):
    scenario = load_scenario(preset, epochs=2, setup_s=10)
    bound = upper_bound(scenario, 0)
    for name in NAMES:
        assert 0 < play(name, scenario, **BRIEF.get(name, {})).mean() <= bound.mbps, name


@pytest.mark.parametrize("name", NAMES)
def test_an_episode_does_not_depend_on_those_before(play, name):
    assert np.array_equal(play(name, SMALL, seeds=[4, 5])[1], play(name, SMALL, seeds=[5])[0])


@pytest.mark.parametrize("name", NAMES)
def test_evaluate_policy_accepts_it(play, name):
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.vec_env import DummyVecEnv

    env = islgym.make(SMALL)
    vector = DummyVecEnv([lambda: env])
    vector.seed(3)
    returns, _ = evaluate_policy(make(name, env), vector, 2, return_episode_rewards=True, warn=False)
    assert returns[0] == pytest.approx(play(name, SMALL, seeds=[3]).sum(), rel=1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_only_readers_of_the_simulator_refuse_another_observation(name):
    env, twin = islgym.make(SMALL), islgym.make(SMALL)
    policy = make(name, env)
    assert policy.reads_simulator == (name in READERS)
    stale = env.reset(seed=0)[0]
    first = policy.predict(stale)[0]
    current = env.step(first)[0]
    twin.reset(seed=0)
    other_history = twin.step(np.zeros_like(first))[0]
    foreign = twin.reset(seed=1)[0]
    if not policy.reads_simulator:
        batch = {key: np.stack([stale[key], foreign[key]]) for key in stale}
        assert np.array_equal(policy.predict(batch)[0], [first, make(name, twin).predict(foreign)[0]])
        return
    rescaled, other_size = {**current, "links": current["links"] / 2}, islgym.make().reset(seed=0)[0]
    for observation in (stale, other_history, foreign, rescaled, other_size):
        with pytest.raises(InputError, match="reads the simulator"):
            policy.predict(observation)
    with pytest.raises(InputError, match="reads the simulator"):
        make(name, islgym.make(SMALL)).predict(foreign)  # its own was never reset


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("max_weight", {}, "Did you mean 'max-weight'"),
        ("anneal", {"sweep": 1}, "Did you mean 'sweeps'"),
        ("greedy", {"seed": 1}, "Unknown greedy option 'seed'"),
        ("anneal", {"sweeps": -1}, "sweeps=-1"),
        ("anneal", {"temperature": float("nan")}, "temperature=nan"),
        ("belief-propagation", {"damping": 1}, "damping=1"),
        ("planner", {"horizon": 0}, "horizon=0"),
        ("random", {"seed": "x"}, "seed='x'"),
    ],
)
def test_bad_names_and_options(name, options, message):
    with pytest.raises(InputError, match=message):
        make(name, islgym.make(SMALL), **options)


@pytest.mark.parametrize("name", ["greedy-reweighted", "max-weight", "anneal", "planner"])
def test_too_large_a_scenario_is_refused(name):
    with pytest.raises(InputError, match=f"{name} takes at most"):
        make(name, islgym.make(planes=130, sats_per_plane=100))


@pytest.mark.slow
def test_greedy_imports_nothing_heavy():
    program = (
        "import sys, islgym, islgym_baselines; islgym_baselines.make('greedy', islgym.make());"
        "print({'rustworkx', 'torch', 'scipy.optimize', 'scipy.sparse', 'scipy.stats'} & set(sys.modules))"
    )  # Numba itself imports the bare scipy package, to read its version
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
