"""The manual's code runs, its links lead somewhere, and its tables are those of the source."""

import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from islgym import Scenario
from islgym.observation.features import GROUPS
from islgym.scenario import ElementOptions

ROOT = Path(__file__).parent.parent
PAGES = {path.relative_to(ROOT).as_posix(): path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


def python_of(page):
    """A page's Python blocks as one script, in which each line has the number that it has on the page."""
    text, script = read(page), ""
    for block in FENCED.finditer(text):
        if block[1] == "python":
            script += "\n" * (text.count("\n", 0, block.start(2)) - script.count("\n")) + block[2]
    return script


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if python_of(page)])
def test_the_code_runs(name, tmp_path):
    (tmp_path / "page.py").write_text(python_of(PAGES[name]), encoding="utf-8")
    variables = os.environ | {"PYTHONPATH": str(tmp_path), "MPLBACKEND": "Agg"}
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", FENCED.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_relative_links_lead_somewhere(name):
    page = PAGES[name]
    for link in re.findall(r'(?:\]\(|(?:src|href)=")([^)"\s]+)', FENCED.sub("", read(page))):
        if not re.match(r"\w+:", link):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            assert target.exists(), link
            assert not anchor or anchor in anchors(target), link


def test_the_readme_links_to_every_page():
    assert [name for name in PAGES if f"]({name}" not in read(PAGES["README.md"])] == ["README.md"]


@pytest.mark.parametrize("package", ["islgym", "islgym_baselines", "islgym_agents", "islgym_experiments"])
def test_every_public_name_is_in_the_reference_with_a_docstring(package):
    griffe = pytest.importorskip("griffe")  # which reads the docstrings of constants too
    listed = re.findall(rf"^::: {package}\.(\w+)$", "".join(map(read, ROOT.glob("docs/reference/*.md"))), re.MULTILINE)
    assert set(importlib.import_module(package).__all__) <= set(listed)
    source = griffe.load(package, search_paths=[ROOT, ROOT / package.removeprefix("islgym_")])
    assert [name for name in listed if not source[name].has_docstring] == []


def assert_environment_page_has(rows):
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    tables = re.findall(r"---\|\n((?:\|.*\n)+)", read(PAGES["docs/environment.md"]))
    assert table in tables, f"The table should have these rows:\n{table}"


def test_the_table_of_keywords():
    fields = [(name, Scenario.model_fields[name]) for name in Scenario.__annotations__]
    assert_environment_page_has((f"`{name}`", f"`{field.default!r}`", field.description) for name, field in fields)


def test_the_keywords_of_element_files_are_on_their_page():
    page = read(PAGES["docs/constellations.md"])
    assert [name for name in ElementOptions.model_fields if not re.search(rf"`{name}\b", page)] == []


@pytest.mark.parametrize("of", ["satellites", "links"])
def test_the_tables_of_features(of):
    """Numbered families of features stand once."""
    groups = [group(Scenario(lookahead_epochs=1)) for group in GROUPS]
    features = [feature for group in groups for feature in getattr(group, of)]
    named = {re.sub(r"(?<=ahead_)\d+", "<n>", re.sub(r"\d_\d+$", "<end>_<k>", each.name)): each for each in features}
    assert_environment_page_has((f"`{name}`", each.kind, each.meaning) for name, each in named.items())
