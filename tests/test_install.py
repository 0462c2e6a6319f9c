"""The project works when it is installed outside the checkout, and its claims about versions are tested."""

import json
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parent.parent
PACKAGES = ("islgym", "islgym_baselines", "islgym_agents", "islgym_experiments")


PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins(file):
    lines = [line.split("==") for line in (ROOT / file).read_text().splitlines() if not line.startswith("#")]
    return {canonicalize_name(name): Version(version) for name, version in lines}


def requirements(extras):
    texts = PROJECT["dependencies"] + [text for extra in extras for text in PROJECT["optional-dependencies"][extra]]
    return {canonicalize_name(one.name): one.specifier for one in map(Requirement, texts) if one.name != "islgym"}


def test_each_lower_bound_is_the_version_that_the_lowest_tests_install():
    lowest = pins("constraints-lowest.txt")
    for name, specifier in requirements(PROJECT["optional-dependencies"].keys() - {"dev", "docs"}).items():
        assert [Version(bound.version) for bound in specifier if bound.operator == ">="] == [lowest[name]], name


def test_each_requirement_is_pinned_within_its_range():
    pinned = pins("constraints.txt")
    for name, specifier in requirements(PROJECT["optional-dependencies"]).items():
        assert pinned[name] in specifier, name


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, cwd=folder)
    return next(folder.glob("islgym-*.whl"))


def git_url(_folder):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel, git_url])
def test_train_and_compare(source, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    python, islgym = home / "bin/python", home / "bin/islgym"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source(tmp_path), cwd=tmp_path)
    # Borrow this venv's dependencies. Its own .pth files, which lead to the checkout, are not read from there.
    (site,) = home.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = f"import importlib.util as u; [print(u.find_spec(name).origin) for name in {PACKAGES}]"
    assert run(python, "-c", where, cwd=tmp_path).splitlines() == [f"{site / name}/__init__.py" for name in PACKAGES]

    run(islgym, "train", "islgym/Small-v0", "--out", "run", "--steps", "256", cwd=tmp_path)
    policies = "--policy", "greedy", "--policy", "run"
    result = json.loads(run(islgym, "compare", "islgym/Small-v0", *policies, "--episodes", "2", "--json", cwd=tmp_path))
    ratios = {policy: summary["ratio_to_greedy"]["value"] for policy, summary in result["summary"].items()}
    assert ratios == {"greedy": 1, "run": pytest.approx(1, abs=0.1)}
