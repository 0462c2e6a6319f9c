import ast
import re
from pathlib import Path

import numpy as np
import pytest

import islgym
import islgym_baselines
import islgym_experiments.reports
from islgym_experiments import Comparison, compare
from islgym_experiments.reports import links, plots, sweep_plots
from islgym_experiments.reports.conclusion import conclusion
from islgym_experiments.reports.page import as_html
from islgym_experiments.results.measures import Measures, Row
from islgym_experiments.results.results import Bound, Cell

GREEDY = [100, 200, 300]


def made_up(bound=None, **rewards):
    blank = {name: 1 for name, field in Measures.model_fields.items() if field.is_required()}
    rows = [
        Row(policy=label, run=0, episode=episode, reward=value, sum_mbps=value, **blank)
        for label, values in {"greedy": GREEDY, **rewards}.items()
        for episode, value in enumerate(values)
    ]
    fields = {"islgym_version": "0", "environment": "", "scenario": {}, "episodes": 3, "simulator_readers": []}
    return Comparison(**fields, bound=bound and Bound(kind="LP", reward=bound), rows=rows)


@pytest.mark.parametrize(
    ("rewards", "said"),
    [
        ({}, "Only greedy was played, and it earned 200.00 Mbit/s"),
        ({"a": [90, 180, 270], "b": [50, 100, 150]}, "No policy earned more than greedy. The nearest was a, with -10"),
        ({"a": [150, 160, 310]}, "do not show that it is better"),
        ({"a": [110, 220, 330], "b": [121, 242, 363]}, r"was b, with \+21.00 %.*ahead of the next best, a, by \+10.00"),
        ({"a": [110, 220, 330], "b": [105, 230, 320]}, "was a, .* do not tell it apart from b"),
    ],
)
def test_the_conclusion_claims_only_what_the_intervals_show(rewards, said):
    assert re.search(said, conclusion([Cell({}, made_up(**rewards))]))


def test_a_sweeps_conclusion_counts_its_cells():
    cells = [Cell({"planes": 1}, made_up(a=a)) for a in ([110, 220, 330], [150, 160, 310], [90, 180, 270])]
    assert re.search("in 2 of the 3 cells.*above greedy in 1, below it in 1, .* in 1", conclusion(cells))


def test_an_episode_without_any_path_lowers_no_latency():
    plain = made_up(patchy=GREEDY, cut_off=GREEDY)
    latencies_ms = [30, 40, 50, 0, 60, 80, 0, 0, 0]
    rows = [row.model_copy(update={"latency_ms": ms}) for row, ms in zip(plain.rows, latencies_ms, strict=True)]
    summary = Comparison(**dict(plain) | {"rows": rows}).summary
    assert [each.latency_ms for each in summary.values()] == [40, 70, None]
    assert [each.latency_to_reference is None for each in summary.values()] == [False, True, True]


def test_the_bound_is_drawn_as_a_gain():
    axes = plots.gain_against_time(made_up(bound=[150, 300, 450], exact=[110, 220, 330])).axes[0]
    assert [bars[0].get_ydata()[0] for bars in axes.containers] == pytest.approx([0, 10])
    assert axes.lines[-2].get_ydata() == pytest.approx([50, 50])


def test_the_plots_of_traffic_are_the_means_of_the_episodes_also_after_loading(tmp_path):
    result = compare("MeshSmall-v0", episodes=2, epochs=3, workers=1, per_epoch=True)
    result.save(tmp_path / "r.json")
    over_time, latency = (axes.lines[-1] for axes in plots.traffic(Comparison.load(tmp_path / "r.json"), "").axes)
    assert list(over_time.get_xdata()) == [0, 0.5, 1]
    assert over_time.get_ydata() == pytest.approx(np.mean([row.per_epoch["reward"] for row in result.rows[-2:]], 0))
    assert np.interp(95, *latency.get_data()[::-1]) == pytest.approx(result.summary["grid"].p95_latency_ms)


@pytest.mark.slow
def test_the_page_explains_every_column_and_lists_the_keywords_that_matter():
    result = compare("Small-v0", "max-weight", 2, workers=1, epochs=3, bound=True, traffic=True, power_w=2)
    page = as_html([Cell({}, result)])
    terms = set(re.findall("<dt>(.*?)</dt>", page))
    assert set(re.findall('<th class="number">(.*?)</th>', page)) < terms
    assert {"power_w = 2", "antenna = butler", "Gap closed", "Latency (ms)"} <= terms
    assert "Throughput over time, and the distribution of latency" in page
    assert not [term for term in terms if "None" in term or "bandwidth_mhz" in term]
    assert page.index('class="found"') < page.index("<table>")


@pytest.mark.parametrize("more", [{"setup_s": 10}, {"setup_s": 70, "antenna": "laser", "terminals": 3}])
def test_the_picture_is_of_the_links_that_were_played(more, home, element_file, monkeypatch):
    keywords = {"elements": element_file, "polar_angle_deg": 100, "epochs": 6, "split": "test", **more}
    result, env = compare("Small-v0", "greedy", 1, workers=1, **keywords), islgym.make("Small-v0", **keywords)
    list(islgym.rollout(env, islgym_baselines.make("greedy", env), 0))
    monkeypatch.setattr(links, "draw", lambda simulator, panels: panels)
    ((_, drawn),), played = links.draw_links(result, ["greedy"]), env.unwrapped.snapshot()
    np.testing.assert_array_equal(drawn.ends, played.ends)
    assert drawn.rate_mbps == pytest.approx(played.rate_mbps)
    (home / element_file).write_text((home / element_file).read_text() + "\n")
    assert links.draw_links(result, ["greedy"]) is None


def test_reports_know_nothing_of_how_results_are_made():
    folder = Path(islgym_experiments.reports.__file__).parent
    nodes = (
        node
        for file in [*folder.glob("*.py"), *folder.parent.glob("results/*.py")]
        for node in ast.walk(ast.parse(file.read_bytes()))
    )
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert "islgym_experiments.results.results" in imported
    assert not [module for module in imported if "comparing" in module]


def swept(keyword, values, scale=1):
    return [Cell({keyword: value}, made_up(a=[scale * 110, scale * 230, scale * 320])) for value in values]


@pytest.mark.parametrize(
    ("keyword", "values", "scale", "label", "ticks"),
    [
        ("load_mbps", [200_000.0, 10_000.0, 25_000.0], "log", "load (Gbit/s)", ["10", "25", "200"]),
        ("setup_s", [0.0, 5.0, 60.0], "linear", "setup (s)", ["0", "5", "60"]),
        ("altitude_km", [1000.0, 1001.0, 2000.0], "linear", "altitude (km)", ["1,000", "2,000"]),
        ("planes", [4], "linear", "planes", ["4"]),
    ],
)
def test_a_swept_number_stands_at_its_value(keyword, values, scale, label, ticks):
    axes = sweep_plots.gains(swept(keyword, values)).axes[0]
    line, _, (bars,) = axes.containers[1]
    assert list(line.get_xdata()) == sorted(values)
    assert (axes.get_xscale(), axes.get_xlabel()) == (scale, label)
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ticks
    gain = made_up(a=[110, 230, 320]).ratio("a")
    assert bars.get_segments()[0][:, 1] == pytest.approx([100 * (gain.low - 1), 100 * (gain.high - 1)])


def test_words_are_not_joined_by_a_line_and_rates_get_a_prefix():
    axes = sweep_plots.rewards(swept("antenna", ["laser", "dipole"], scale=100_000)).axes[0]
    assert axes.containers[0][0].get_linestyle() == "None"
    assert (axes.get_ylabel(), axes.get_yscale()) == ("Sum of rates (Gbit/s)", "log")
    assert axes.yaxis.get_major_formatter()(2e7) == "20,000"
