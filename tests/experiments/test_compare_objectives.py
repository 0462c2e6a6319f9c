import threading

import numpy as np
import pytest
from scipy import stats

import islgym
import islgym_baselines
from islgym_experiments import Comparison, compare

LASERS = {"antenna": "laser", "load_mbps": 300_000, "setup_s": 10}


def quick(policies=("random",), **more):
    return compare("Small-v0", policies, **{"episodes": 4, "workers": 1, "epochs": 3, **more})


def loss(outcome):
    return -outcome.sum_mbps


def delivered(outcome):
    return outcome.traffic["throughput_mbps"]


@pytest.mark.slow
def test_an_own_objective_about_traffic_is_compared_like_the_built_in_one(tmp_path):
    own, built_in = (quick(objective=each, **LASERS) for each in (delivered, "throughput"))
    for metric in ("reward", "latency_ms"):
        np.testing.assert_allclose(own.values("random", metric), built_in.values("random", metric))
    own.save(tmp_path / "report.html")


def test_a_negative_reward_gives_paired_differences_and_no_ratios(tmp_path):
    result = quick(objective=loss)
    summary, (mine,), (greedy,) = result.summary["random"], result.values("random"), result.values("greedy")
    assert (mine == -result.values("random", "sum_mbps")).all()
    assert summary.ratio_to_greedy is result.ratio("greedy", to="random") is None
    found = summary.difference_to_greedy
    assert (found.low, found.high) == pytest.approx(tuple(stats.ttest_rel(mine, greedy).confidence_interval()))
    assert found.low > 0
    assert "Difference" in str(result)
    assert "Gain" not in str(result)
    result.save(tmp_path / "r.json")
    loaded = Comparison.load(tmp_path / "r.json")
    assert (loaded.objective.name, str(loaded)) == (f"{__name__}:loss", str(result))
    loaded.save(tmp_path / "r.html")
    assert "The best policy was random" in (page := (tmp_path / "r.html").read_text(encoding="utf-8"))
    assert "The links" in page


def test_a_positive_reward_has_a_ratio_too_and_need_not_be_picklable():
    lock = threading.Lock()
    result = quick(objective=lambda outcome: lock.locked() + 2 * outcome.sum_mbps, workers=2)
    assert result.ratio("random").value == pytest.approx(quick().ratio("random").value)
    assert "Gain" not in str(result)  # the reward's zero may be arbitrary


def test_the_bound_says_that_it_does_not_apply():
    with pytest.warns(UserWarning, match="does not apply to latency"):
        result = quick(objective="latency", bound=True)
    assert result.bound is None
    assert "does not apply" in str(result)


def test_a_baseline_that_is_blind_to_the_objective_is_noted_once():
    with pytest.warns(UserWarning, match="max-weight .* blind to") as warned:
        result = quick(["max-weight"], objective=loss, episodes=6)
    assert (len(warned), str(result).count("blind to")) == (1, 1)


def test_traffic_columns_are_what_a_traffic_objective_would_see():
    asked, always, plain = quick(traffic=True, **LASERS), quick(objective="throughput", **LASERS), quick(**LASERS)
    env = islgym.make("Small-v0", split="test", epochs=3, objective="throughput", **LASERS)
    steps = list(islgym.rollout(env, islgym_baselines.make("greedy", env), 3))
    for metric in ("throughput_mbps", "latency_ms", "no_path_share"):
        assert always.values("greedy", metric)[0, 3] == pytest.approx(np.mean([step.info[metric] for step in steps]))
        assert asked.values("greedy", metric) == pytest.approx(always.values("greedy", metric))
    assert always.values("random") == pytest.approx(always.values("random", "throughput_mbps"))
    assert (asked.values("greedy") == plain.values("greedy")).all()
    assert ["Latency" in str(result) for result in (asked, always, plain)] == [True, True, False]
    with pytest.raises(islgym.InputError, match="not measured"):
        plain.values("greedy", "latency_ms")


def test_ideal_routing_is_set_beside_the_same_epochs(home):
    sites = (f"site {n},{60 - 15 * (n % 4)},{40 * n}" for n in range(9))
    (home / "sites.csv").write_text("\n".join(["name,lat,lon", *sites]))
    result = quick(ideal_routing=1, per_epoch=True, episodes=2, sites="sites.csv", **LASERS)
    assert [row.single_path_mbps for row in result.rows] == [row.per_epoch["throughput_mbps"][1] for row in result.rows]
    excess = result.values("greedy", "ideal_mbps") / result.values("greedy", "single_path_mbps")
    assert excess.min() > 1 - 1e-6
    assert excess.max() > 1.01
    assert "sampled in 1 of each episode's epochs" in str(result)


def test_lasers_have_no_columns_on_interference_but_in_a_spreadsheet(tmp_path):
    lasers = quick(objective="throughput", **LASERS)
    assert [word in str(lasers) for word in ("Interference", " 5th pct.", "Links")] == [False, False, True]
    assert [word in str(quick()) for word in ("Interference", "5th pct.", "Links")] == [True, True, False]
    lasers.save(tmp_path / "r.csv")
    assert "interference_loss" in (tmp_path / "r.csv").read_text()


@pytest.mark.filterwarnings("ignore:No satellite ever sees")
def test_what_a_throughput_can_hide_is_shown(home):
    """Two neighbours share a satellite, and the third site is out of every satellite's sight."""
    (home / "sites.csv").write_text("name,lat,lon\na,0,0\nb,0,0.01\npole,-89,0")
    (home / "demand.csv").write_text("source,target,mbps\na,b,5\nb,a,5\na,pole,90\npole,b,1")
    keywords = {"sites": "sites.csv", "demand": "demand.csv", "epochs": 2, "per_epoch": True}
    result = compare("Mesh-v0", episodes=1, workers=1, demand_memory_s=None, **keywords)
    assert (result.reference, list(result.summary)) == ("grid", ["greedy", "grid"])
    assert (result.summary["grid"].local_share, result.summary["grid"].starved_share) == pytest.approx((1, 0.5))
    assert all(word in str(result) for word in ("Local", "Starved", "50.0 %"))
    assert list(result.rows[0].per_epoch["starved_share"]) == [0.5, 0.5]
