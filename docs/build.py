"""Prepare the manual for the site's builder, in build/docs.

The README becomes the home page, the tutorial becomes a page and a notebook, and each file of the repository that a
page links to becomes a page too. It also brings reference/tables.md up to date.
"""

import re
import shutil
from pathlib import Path

import jupytext
from tables import tables

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
OUT = ROOT / "build" / "docs"
PAGES = {ROOT / "README.md": "index.md", ROOT / "CHANGELOG.md": "changelog.md", DOCS / "tutorial.py": "tutorial.md"}
TARGET = re.compile(r'(?<=\]\()[^):#\s]+(?=[)#])|(?<=src=")[^":]+(?=")')


def write_page(name, text, folder):
    """Its links are relative to `folder`."""

    def address(link):
        path = (folder / link[0]).resolve()
        if path in PAGES or not path.exists():  # the builder reports those that lead nowhere
            return PAGES.get(path, link[0])
        if path.is_relative_to(DOCS):
            return path.relative_to(DOCS).as_posix()
        return write_listing(path)

    (OUT / name).write_text(TARGET.sub(address, text), encoding="utf-8")


def write_listing(path):
    """A file, or the files of a folder, as a page that the search leaves out."""
    name = path.relative_to(ROOT).as_posix()
    text = f"---\nsearch:\n  exclude: true\n---\n# `{name}`\n"
    for file in sorted(path.glob("[!_]*.*")) if path.is_dir() else [path]:
        text += f'\n````{file.suffix[1:] or "text"} title="{file.name}"\n{file.read_text(encoding="utf-8")}````\n'
    page = OUT / "source" / f"{name}.md"
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(text, encoding="utf-8")
    return page.relative_to(OUT).as_posix()


(DOCS / "reference" / "tables.md").write_text(tables(), encoding="utf-8")
shutil.rmtree(OUT, ignore_errors=True)
shutil.copytree(DOCS, OUT, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
for page in [*DOCS.glob("*.md"), ROOT / "README.md", ROOT / "CHANGELOG.md"]:
    write_page(PAGES.get(page, page.name), page.read_text(encoding="utf-8"), page.parent)

notebook = jupytext.read(DOCS / "tutorial.py")
notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
jupytext.write(notebook, OUT / "tutorial.ipynb")
cells = [cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```" for cell in notebook.cells]
cells.insert(1, "You can also [download it as a notebook](tutorial.ipynb).")
write_page("tutorial.md", "\n\n".join(cells) + "\n", DOCS)
