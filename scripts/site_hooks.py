"""MkDocs hooks that let the same pages read well as plain files and as a site.

The navigation is made from the folders of docs/, so a new page needs no entry anywhere. A link
to a file outside docs/, such as an example mission, gets a page that shows that file.
"""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
FIRST = ["index.md", "tutorial.md", "how-to", "reference", "explanation", "results"]
"""These lead the navigation in this order. All else follows by name, pages before folders."""
TITLES = {"how-to": "How-to guides", "api": "Python API by name"}
OUTSIDE = "repository"
"""The site's folder for files from outside docs/."""
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")


def on_config(config: MkDocsConfig) -> None:
    config.nav = [*_navigation(DOCS), {"Development": [_address(ROOT / "CONTRIBUTING.md")]}]


def on_files(files: Files, config: MkDocsConfig) -> None:
    waiting = [ROOT / "CONTRIBUTING.md"]
    for page in sorted(DOCS.rglob("*.md")):
        waiting += _linked_from(page)
    while waiting:
        path = waiting.pop()
        if files.get_file_from_path(_address(path)) is not None:
            continue
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".md":
            waiting += _linked_from(path)
        else:
            text = f"# {path.relative_to(ROOT)}\n\n````\n{text}````\n"
        unlisted = InclusionLevel.NOT_IN_NAV
        files.append(File.generated(config, _address(path), content=text, inclusion=unlisted))


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    address = Path(page.file.src_uri)
    is_outside = address.parts[0] == OUTSIDE
    source = ROOT.joinpath(*address.parts[1:]) if is_outside else DOCS / address

    def on_site(link: re.Match[str]) -> str:
        target = _target(source, link[0])
        return os.path.relpath(_address(target), address.parent) if target else link[0]

    # In a table, GitHub needs a backslash before a bar in code, and MkDocs would print it.
    markdown = re.sub(r"`[^`\n]+`", lambda code: code[0].replace("\\|", "|"), markdown)
    return _LINK.sub(on_site, markdown)


def _navigation(folder: Path) -> list[Any]:
    def rank(path: Path) -> tuple[int, bool, str]:
        return (
            FIRST.index(path.name) if path.name in FIRST else len(FIRST),
            path.is_dir(),
            path.stem,
        )

    entries: list[Any] = []
    for path in sorted(folder.iterdir(), key=rank):
        if path.suffix == ".md":
            entries.append(_address(path))
        elif path.is_dir() and (pages := _navigation(path)):
            entries.append({TITLES.get(path.name, path.name.capitalize()): pages})
    return entries


def _address(path: Path) -> str:
    """Where a file of the checkout is in the site's sources."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"{OUTSIDE}/{path.relative_to(ROOT).as_posix().removesuffix('.md')}.md"


def _target(page: Path, link: str) -> Path | None:
    """The file that a link names. Any other link is left as it is, for MkDocs to refuse."""
    path = Path(os.path.normpath(page.parent / link))
    return path if path.is_file() and path.is_relative_to(ROOT) else None


def _linked_from(page: Path) -> list[Path]:
    targets = (_target(page, link) for link in _LINK.findall(page.read_text(encoding="utf-8")))
    return [target for target in targets if target and not target.is_relative_to(DOCS)]
