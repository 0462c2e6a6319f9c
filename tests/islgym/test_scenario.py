"""Keywords and scenario files."""

import gymnasium as gym
import pytest

import islgym
from islgym import InputError, Scenario, load_scenario

NUMBERS = [name for name, value in Scenario() if type(value) in (int, float)]


@pytest.mark.parametrize(
    "build", [Scenario, islgym.Simulator, lambda **keywords: gym.make("islgym/Small-v0", **keywords)]
)
@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"plains": 3}, "Unknown keyword 'plains'. Did you mean 'planes'"),
        ({"array_size": 3}, "array_size=3: .* power of two"),
        ({"setup_s": -1}, "setup_s=-1"),
        ({"antenna": "horn"}, "antenna='horn': .*'steering'"),
        ({"planes": 2.5}, "planes=2.5: .*integer"),
        ({"planes": 3, "phasing": 3}, "phasing=3: .* from 0 to"),
        ({"planes": 1000, "sats_per_plane": 1000}, "at most 50,000"),
        ({"max_candidates": 0}, "max_candidates=0: .*'all'"),
        ({"planes": 0, "power_w": -1}, "planes=0: .*; power_w=-1: "),
    ],
)
def test_a_bad_keyword_is_named_with_what_is_allowed(build, keywords, message):
    with pytest.raises(InputError, match=message):
        build(**keywords)


@pytest.mark.parametrize("value", [-1000, float("nan"), float("inf"), "many"])
def test_every_number_is_checked(value):
    for name in NUMBERS:
        with pytest.raises(InputError, match=f"^{name}="):
            load_scenario(antenna="butler", **{name: value})


def test_too_few_slots():
    with pytest.raises(InputError, match=r"max_candidates=279 .* from 280"):
        islgym.LinkEnv(max_candidates=279)


def test_values_may_be_text():
    text = {"antenna": " Steering", "array_size": "3", "cross_seam": "true", "phasing": "none", "max_candidates": "ALL"}
    assert load_scenario(**text) == Scenario(antenna="steering", array_size=3, cross_seam=True, max_candidates="all")


def test_the_word_none_unsets_whatever_may_be_none():
    optional = [name for name, value in Scenario() if value is None]
    assert {"start_time", "select_altitude_km", "max_candidates", "shells"} < {*optional}
    assert load_scenario(**dict.fromkeys(optional, " None")) == Scenario()


def test_keywords_override_a_file_which_overrides_its_base(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text('base = "islgym/Small-v0"\nplanes = 5\nperiod_s = 10\n', encoding="utf-8-sig")
    assert load_scenario(file, period_s=20) == load_scenario("small-v0", planes=5, period_s=20)
    assert islgym.make(str(file)).observation_space["satellites"].shape[0] == 50


def test_spaces_copied_from_a_page_count_as_spaces_but_not_in_a_path(tmp_path):
    text = "\xa0planes\xa0=\u202f5\xa0# it's five\nelements =\xa0'my\xa0sats.tle'\u3000\n"
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    with pytest.warns(UserWarning, match="planes: has no effect"):
        scenario = load_scenario(tmp_path / "mine.toml")
    assert scenario == Scenario(planes=5, elements=tmp_path / "my\xa0sats.tle", polar_angle_deg=None)


@pytest.mark.parametrize("key", ["elements", "sites", "demand"])
def test_the_word_none_names_no_file(tmp_path, key):
    (tmp_path / "without.toml").write_text(f'{key} = "none"')
    (tmp_path / "with.toml").write_text(f'{key} = "mine.csv"')
    assert load_scenario(tmp_path / "without.toml") == Scenario()
    assert load_scenario(tmp_path / "with.toml", **{key: "None"}, polar_angle_deg=100) == Scenario()


def test_a_tilde_is_a_home_folder_only_if_there_is_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "~towns.csv").write_text("name,lat,lon\nOslo,60,11\nNome,64,-165\n")
    (tmp_path / "mine.toml").write_text('sites = "~towns.csv"')
    for scenario in (load_scenario("mine.toml"), Scenario(sites="~/~towns.csv")):
        assert islgym.Simulator(scenario).sites.names == ("Oslo", "Nome")
    with pytest.raises(InputError, match=r"~no-such-user/towns\.csv does not exist"):
        islgym.Simulator(sites="~no-such-user/towns.csv")


def test_an_id_that_a_user_registered(monkeypatch):
    spec = gym.envs.registration.EnvSpec("mine/Three-v0", "islgym.env:LinkEnv", kwargs={"planes": 3})
    monkeypatch.setitem(gym.registry, spec.id, spec)
    assert load_scenario("mine/Three-v0") == Scenario(planes=3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("planes: 7", "not a file of keywords in TOML"),
        ("plains = 7", "Did you mean 'planes'"),
        ("planes = 7\nPlanes = 8", "more than once"),
        ("[scenario]\nplanes = 7", "Unknown keyword 'scenario'"),
        ('base = "islgym/Papre-v0"', "Did you mean 'islgym/Paper-v0'"),
    ],
)
def test_a_bad_file(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "bad.toml")


@pytest.mark.parametrize(
    ("source", "message"),
    [("missing.toml", "does not exist"), ("CartPole-v1", "Unknown environment"), ({"planes": 3}, "not dict")],
)
def test_a_bad_source(source, message):
    with pytest.raises(InputError, match=message):
        load_scenario(source)
