"""`islgym reproduce`."""

import json

import numpy as np
import pytest
from PIL import Image

import islgym
import islgym_baselines
from islgym_experiments.commands.reproduce import reproduce
from islgym_experiments.paper import cases, findings, studies
from islgym_experiments.paper.cases import Case
from islgym_experiments.paper.figures import beam_gain

pytestmark = pytest.mark.slow


def first_steps(placements, **keywords):
    env = islgym.make(split="test", epochs=1, **keywords)
    return [next(islgym.rollout(env, islgym_baselines.make("greedy", env), seed)) for seed in range(placements)]


def test_the_findings_are_those_of_the_environment(tmp_path, capsys):
    reproduce(tmp_path, placements=6, workers=1, as_json=True)
    result = json.loads(capsys.readouterr().out)
    sums, losses, seams = (
        {row["case"]: row for row in result[table]}
        for table in ("sum_mbps", "interference_loss_percent", "cross_seam_gain_percent")
    )
    steps = first_steps(6, antenna="steering")
    plain, free = np.mean([(step.reward, step.info["interference_free_mbps"]) for step in steps], axis=0)
    across = np.mean([step.reward for step in first_steps(6, antenna="steering", cross_seam=True)])
    assert len(sums) == 24
    assert sums["steering 8, 30 s"]["paper"] == 1943.3217
    assert sums["steering 8, 30 s"]["ours"]["value"] == pytest.approx(plain)
    assert losses["steering 8, 30 s"]["ours"]["value"] == pytest.approx(100 * (1 - plain / free))
    assert seams["steering 8, 30 s"]["ours"]["value"] == pytest.approx(100 * (across / plain - 1))
    assert [Image.open(file).size for file in tmp_path.iterdir()] == [(640, 380)] * 4


def test_the_tables_fit_a_narrow_terminal(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    reproduce(tmp_path, placements=2, workers=1)
    text = capsys.readouterr().out
    assert "706.672" in text
    assert "≤ 0.0008" in text
    assert "…" not in text


def test_a_bad_folder_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(islgym.InputError, match="not a folder"):
        reproduce(tmp_path / "file")


def test_the_sinr_inside_an_epoch_is_the_simulators():
    whole, half = (islgym.Simulator(antenna="isotropic", frequency_ghz=0.1, period_s=period_s) for period_s in (30, 15))
    env = islgym.LinkEnv(**whole.scenario.model_dump())
    slots = env.reset(seed=0)[0]["link_ends"]
    partner = env.step(np.ones(700))[4]["partner"].ravel()
    ends = slots[partner[slots[:, 0]] == slots[:, 1] // 2]
    sinr = studies.sinr_over_epoch(whole, ends)
    for first, last in ((0, 15), (15, 30)):
        received = half.step(ends).sinr.ravel()[ends[:, ::-1]]
        np.testing.assert_allclose(np.minimum(sinr[first], sinr[last])[ends], received)
    assert np.isnan(sinr[:, partner < 0]).all()


def test_the_reported_margin_prevents_every_dip_and_no_less_does():
    dips = studies.dips(cases.BUTLER_8, 5)
    linked, needed_db = dips.set_sinr > 0, findings.dip_db(dips)
    for spare_db, safe in ((1e-6, True), (-1e-6, False)):
        margin = 10 ** ((needed_db.max() + spare_db) / 10)
        assert (dips.lowest_sinr >= dips.set_sinr / margin)[linked].all() == safe
    assert np.array_equal(needed_db > 0, dips.share_below[linked] > 0)


def test_each_beam_peaks_at_the_papers_gain():
    for beam, sin_azimuth in enumerate([0.25, 0.75, -0.75, -0.25], start=1):
        assert beam_gain(Case("butler", 4), beam, np.arcsin([sin_azimuth])) == pytest.approx(16)
