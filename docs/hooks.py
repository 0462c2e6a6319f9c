"""For MkDocs: the README is the home page, and each file of the repository that a page links to becomes a page."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

DOCS = Path(__file__).parent
ROOT = DOCS.parent
TARGET = re.compile(r'(?<=\]\()[^):#\s]+(?=[)#])|(?<=src=")[^":]+(?=")')


def on_files(files: Files, config: MkDocsConfig) -> Files:
    sources: dict[str, Path] = {}

    def on_the_site(text: str, folder: Path) -> str:
        def address(link: re.Match[str]) -> str:
            path = (folder / link[0]).resolve()
            if not path.exists():
                return link[0]  # MkDocs will report it
            if path.is_relative_to(DOCS):
                return path.relative_to(DOCS).as_posix()
            if path == ROOT / "README.md":
                return "index.md"
            page = f"source/{path.relative_to(ROOT).as_posix()}.md"
            sources[page] = path
            return page

        return TARGET.sub(address, text)

    for page in files.documentation_pages():
        if "/" not in page.src_uri:
            page.content_string = on_the_site(page.content_string, DOCS)
    home = on_the_site((ROOT / "README.md").read_text(encoding="utf-8"), ROOT)
    files.append(File.generated(config, "index.md", content=home))
    for name, path in sources.items():
        files.append(File.generated(config, name, content=listing(path)))
    return files


def listing(path: Path) -> str:
    """A file, or the files of a folder, as a page that the search leaves out."""
    text = f"---\nsearch:\n  exclude: true\n---\n# `{path.relative_to(ROOT).as_posix()}`\n"
    for file in sorted(path.glob("[!_]*.*")) if path.is_dir() else [path]:
        text += f'\n````{file.suffix[1:] or "text"} title="{file.name}"\n{file.read_text(encoding="utf-8")}````\n'
    return text
