"""Each matcher against exhaustive search, a slow transcription, or the matcher that it should equal or beat."""

import itertools

import numpy as np
import pytest

import islgym
from islgym import Simulator, load_scenario
from islgym_baselines import algorithm_1, make, upper_bound
from islgym_baselines.rates.max_weight import heaviest_matching

NOISY = {"altitude_km": 4000, "frequency_ghz": 0.2, "bandwidth_mhz": 1}  # interference decides


def test_max_weight_is_the_best_of_all_matchings(tiny, matchings):
    env = islgym.make(**tiny, setup_s=70, interference=False)
    simulator, policy, beats_greedy = env.unwrapped.simulator, make("max-weight", env), 0
    for seed in range(6):
        observation, _ = env.reset(seed=seed)
        for _ in range(2):
            ends = simulator.links().ends
            best = max(simulator.rates(ends[links]).sum_mbps for links in matchings(ends))
            beats_greedy += best > 1.001 * env.unwrapped.what_if(make("greedy", env).predict(observation)[0])[0]
            observation, reward, *_ = env.step(policy.predict(observation)[0])
            assert reward == pytest.approx(best, rel=1e-6)
    assert beats_greedy


def test_the_exact_matching_of_a_graph_with_odd_cycles():
    ends = np.array([[0, 1], [1, 2], [0, 2], [2, 3], [3, 4], [4, 5], [3, 5]])
    made = heaviest_matching(ends, np.array([5, 6, 6, 2.000001, 6, 5, 6]) * 1e-9)
    assert np.flatnonzero(made).tolist() == [0, 3, 5]


@pytest.mark.slow
def test_anneal_finds_the_best_of_all_matchings_under_interference(tiny, matchings, play):
    scenario = load_scenario(**tiny | NOISY | {"altitude_km": 9000}, sinr_margin_db=2, epochs=1)
    simulator, best = Simulator(scenario), []
    seeds = (1, 4)  # where max-weight is not the best
    for seed in seeds:
        simulator.reset(seed)
        ends = simulator.links().ends
        best.append(max(simulator.rates(ends[links]).sum_mbps for links in matchings(ends)))
    assert play("anneal", scenario, seeds).ravel() == pytest.approx(best)
    assert (play("max-weight", scenario, seeds).ravel() < 0.99 * np.array(best)).all()


def test_anneal_is_never_worse_than_its_start_even_when_too_hot(play):
    scenario = load_scenario("Contested-v0", epochs=4)
    floor = np.maximum(play("max-weight", scenario), play("greedy", scenario))
    assert (play("anneal", scenario, temperature=1000, sweeps=1) >= floor * (1 - 1e-9)).all()
    assert play("anneal", scenario, sweeps=0) == pytest.approx(floor)
    assert (play("anneal", scenario, sweeps=10) > 1.01 * floor).all()


def test_anneal_starts_from_any_policy(play):
    scenario = load_scenario("Contested-v0", epochs=2)
    rule = make("interference-propagation", islgym.make(scenario))

    class Own:
        def predict(self, observation, deterministic):
            return rule.predict(observation)

    alone = play("interference-propagation", scenario)
    assert (alone > 1.01 * play("anneal", scenario, sweeps=0)).all()
    for start in ("interference-propagation", Own()):
        assert play("anneal", scenario, sweeps=0, start=start) == pytest.approx(alone)
        assert (play("anneal", scenario, sweeps=5, temperature=0.2, start=start)).sum() > 1.002 * alone.sum()


def test_anneal_improves_on_a_user_s_objective(play):
    scenario = load_scenario("Small-v0", epochs=2, objective=lambda outcome: (outcome.rate_mbps**0.1).sum())
    assert (play("anneal", scenario, sweeps=10) > 1.005 * play("anneal", scenario, sweeps=0)).all()


def slow_step_13(simulator, beam_choices):
    """Algorithm 1 as printed: after each link, every free one is weighed anew, here by the simulator."""
    ends, beams, waiting = [], [], simulator.links().ends.tolist()

    def weight(choice):
        link, its_beams = choice
        return simulator.rates([*ends, link], [*beams, its_beams]).rate_mbps.ravel()[link].sum()

    while waiting:
        link, its_beams = max(((link, choice) for link in waiting for choice in beam_choices(link)), key=weight)
        ends.append(link)
        beams.append(its_beams)
        waiting = [other for other in waiting if not set(other) & set(link)]
    return simulator.rates(ends, beams)


@pytest.mark.parametrize("antenna", ["butler", "steering", "dipole"])
def test_step_13_against_a_slow_transcription(play, antenna):
    scenario = load_scenario(**NOISY, planes=4, sats_per_plane=5, antenna=antenna, array_size=2, epochs=1)
    simulator, fixed, switched = Simulator(scenario), [], []
    for seed in range(4):
        simulator.reset(seed)
        fixed.append(slow_step_13(simulator, lambda link: simulator.best_beams([link])).sum_mbps)
        switched.append(fixed[-1])
        if antenna == "butler":
            switched[-1] = slow_step_13(simulator, lambda _: itertools.product((1, 2), repeat=2)).sum_mbps
        assert simulator.rates(*algorithm_1(simulator)).sum_mbps == pytest.approx(switched[-1])
    assert play("greedy-reweighted", scenario, range(4)).ravel() == pytest.approx(fixed)
    assert play("greedy", scenario, range(4)).ravel() != pytest.approx(fixed)
    assert (switched != fixed) == (antenna == "butler")


def test_step_13_changes_nothing_without_interference(play):
    scenario = load_scenario("Contested-v0", interference=False, epochs=1)
    simulator, greedy = Simulator(scenario), play("greedy", scenario).item()
    assert play("greedy-reweighted", scenario).item() == pytest.approx(greedy)
    assert simulator.rates(*algorithm_1(simulator)).sum_mbps == pytest.approx(greedy)


@pytest.mark.parametrize("antenna", ["butler", "steering"])
def test_algorithm_1_without_candidates(antenna):
    simulator = Simulator(planes=1, antenna=antenna)
    assert simulator.rates(*algorithm_1(simulator)).links_made == 0


def test_belief_propagation_goes_from_greedy_to_nearly_exact(play):
    scenario = load_scenario(epochs=1, interference=False)
    greedy, exact = (play(name, scenario, range(10)).sum() for name in ("greedy", "max-weight"))
    assert greedy + 0.95 * (exact - greedy) < play("belief-propagation", scenario, range(10)).sum() <= exact
    assert play("belief-propagation", scenario, range(10), rounds=0).sum() == pytest.approx(greedy)


def test_lookahead_reads_from_the_simulator_what_is_not_shown(play):
    shown = load_scenario("Handover-v0", epochs=6)
    assert not make("lookahead", islgym.make(shown)).reads_simulator
    assert make("lookahead", islgym.make(shown), epochs=5).reads_simulator
    assert play("lookahead", shown.replace(lookahead_epochs=0)) == pytest.approx(play("lookahead", shown))


def test_without_set_up_time_there_is_nothing_to_foresee(play):
    scenario = load_scenario(epochs=3)
    assert not make("lookahead", islgym.make(scenario)).reads_simulator
    assert play("lookahead", scenario) == pytest.approx(play("greedy", scenario))
    assert play("planner", scenario) == pytest.approx(play("max-weight", scenario))


def test_the_planner_is_near_the_bound_and_above_the_simpler_rules(play):
    scenario = load_scenario("Handover-v0", epochs=20, split="validation")
    greedy, exact, lookahead, planner = (
        play(name, scenario).mean() for name in ("greedy", "max-weight", "lookahead", "planner")
    )
    assert 1.05 * greedy < exact < lookahead < planner
    assert 0.99 < planner / upper_bound(scenario, 0).mbps <= 1


@pytest.mark.parametrize("name", ["max-weight", "belief-propagation", "anneal", "lookahead", "planner"])
def test_links_are_made_even_if_set_up_takes_the_whole_epoch(play, name):
    first, second = play(name, load_scenario("Small-v0", setup_s=30, epochs=2))[0]
    assert first == 0 < second


def test_random_follows_its_seed_and_declines_nothing(play):
    scenario = load_scenario(epochs=2)
    assert (play("random", scenario, seed=1) != play("random", scenario)).all()
    assert (play("random", scenario) < 0.7 * play("greedy", scenario)).all()
    env = islgym.make(scenario, max_candidates="all")
    observation, _ = env.reset(seed=0)
    assert np.array_equal(make("random", env).predict(observation)[0] > 0, observation["link_mask"])


def test_grid_links_equal_slots_of_neighbouring_planes():
    env = islgym.make(pattern="delta", planes=12, sats_per_plane=20, inclination_deg=90, phasing=0, separation_km=0)
    policy, pairs = make("grid", env), set()
    for step in itertools.islice(islgym.rollout(env, policy, 0), 30):
        pairs |= {(u, v) for u, sides in enumerate(step.info["partner"].tolist()) for v in sides if v >= 0}
    assert {(v - u) % 240 for u, v in pairs} == {20, 220}
    assert len(pairs) == 2 * 240


def test_grid_keeps_one_offset_when_two_are_equally_near():
    env = islgym.make(planes=4, phasing=2, separation_km=0, inclination_deg=90, max_candidates="all")
    partner = next(islgym.rollout(env, make("grid", env), 0)).info["partner"]
    offsets = [(v - u) % 20 for u in range(20) for v in partner[u] if v >= 0]
    assert len(offsets) > 10
    assert len(set(offsets)) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "name", "epochs", "episodes", "limit"),
    [
        ("Paper-v0", "max-weight", 1, 100, 0.001),
        ("Contested-v0", "anneal", 1, 30, 0.005),
        ("Handover-v0", "planner", 30, 3, 0.005),
    ],
)
def test_pruning_costs_little(play, preset, name, epochs, episodes, limit):
    scenario = load_scenario(preset, epochs=epochs, split="validation")
    pruned, whole = (play(name, scenario.replace(max_candidates=n), range(episodes)).sum() for n in (None, "all"))
    assert pruned > (1 - limit) * whole
