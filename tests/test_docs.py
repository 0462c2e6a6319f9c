"""The manual's code runs, its links lead somewhere, and its tables are those of the source."""

import importlib
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from islgym import Scenario

ROOT = Path(__file__).parent.parent
FILES = [*sorted(ROOT.glob("*.md")), ROOT / "docs" / "tutorial.py", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = {path.relative_to(ROOT).as_posix(): path for path in FILES}
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


def python_of(page):
    """A page's Python blocks as one script, in which each line has the number that it has on the page."""
    if page.suffix == ".py":
        return read(page)
    text, script = read(page), ""
    for block in FENCED.finditer(text):
        if block[1] == "python":
            script += "\n" * (text.count("\n", 0, block.start(2)) - script.count("\n")) + block[2]
    return script


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if python_of(page)])
def test_the_code_runs(name, tmp_path):
    script = re.sub(r"learn\([\d_]+ \* envs", "learn(64 * envs", python_of(PAGES[name]))  # in place of minutes
    (tmp_path / "page.py").write_text(script, encoding="utf-8")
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


def test_the_tables_are_those_of_the_source():
    made = runpy.run_path(str(ROOT / "docs" / "tables.py"))["tables"]()
    assert read(PAGES["docs/reference/tables.md"]) == made, "Run make docs."
    assert [name for name in Scenario.model_fields if f"| `{name}` |" not in made] == []
