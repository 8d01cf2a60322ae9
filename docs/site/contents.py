"""The table of contents in `_quarto.yml`, read as a tree of pages."""

import configparser
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
_parser = configparser.ConfigParser(interpolation=None)
_parser.read(ROOT / "settings.ini", encoding="utf-8")
SETTINGS = _parser["DEFAULT"]
NBS = ROOT / SETTINGS["nbs_path"]


def is_reading(notebook: Path) -> bool:
    """Whether a notebook is a page of the book proper, and not the source behind one."""
    return re.fullmatch(r"index\.ipynb|(cases|\d+_\w+)/[^/]+", notebook.relative_to(NBS).as_posix()) is not None


@dataclass
class Entry:
    """A page, with its `source` file, or a section with `children`."""

    title: str
    name: str  # where it lies in the site, with no ending
    source: Path | None = None
    summary: str = ""
    children: list["Entry"] = field(default_factory=list)

    def pages(self) -> Iterator["Entry"]:
        """The pages at and under this entry, in reading order."""
        if self.source:
            yield self
        for child in self.children:
            yield from child.pages()


def page(source: Path) -> Entry:
    """The entry of a notebook or a Markdown file. Its title and summary come from its first lines."""
    text = source.read_text(encoding="utf-8")
    if source.suffix == ".ipynb":
        text = next(("".join(c["source"]) for c in json.loads(text)["cells"] if c["cell_type"] == "markdown"), "")
    title, summary = re.search(r"(?m)^# (.+)", text), re.match(r"# .+\n+> (.+)", text)
    name = source.relative_to(NBS if source.is_relative_to(NBS) else ROOT).with_suffix("").as_posix()
    unlinked = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", summary[1]) if summary else ""
    return Entry(title[1] if title else source.stem, name, source, unlinked)


def _section(title: str, children: list[Entry]) -> Entry:
    folders = [os.path.dirname(entry.name) for child in children for entry in child.pages()]
    return Entry(title, f"{os.path.commonpath(folders or ['']) or '.'}/contents", children=children)


def _folder(folder: Path, files: list[Path]) -> list[Entry]:
    """The files as entries, with a section for each folder below `folder`."""
    below = sorted({folder / file.relative_to(folder).parts[0] for file in files if file.parent != folder})
    sections = [_section(sub.name.capitalize(), _folder(sub, [f for f in files if sub in f.parents])) for sub in below]
    return [page(file) for file in files if file.parent == folder] + sections


def _entries(item: Any) -> list[Entry]:
    if isinstance(item, list):
        return [entry for part in item for entry in _entries(part)]
    if isinstance(item, dict) and "section" in item:
        children = _entries(item["contents"])
        return [_section(item["section"], children)] if children else []
    path = item if isinstance(item, str) else item.get("href") or item["auto"]
    if "*" in path:
        files = sorted(file for file in NBS.glob(path) if ".ipynb_checkpoints" not in file.parts)
        return _folder(NBS / path.partition("*")[0].rpartition("/")[0], files)
    source = Path(os.path.normpath(NBS / path))
    if not source.is_file():
        raise FileNotFoundError(f"_quarto.yml lists {path}, which does not exist.")
    entry = page(source)
    entry.title = item.get("text", entry.title) if isinstance(item, dict) else entry.title
    return [entry]


def read_contents() -> Entry:
    """The whole book. Its first child is the front page, and the others are its parts."""
    quarto = import_module("yaml").safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    return Entry(SETTINGS["title"], "", children=_entries(quarto["website"]["sidebar"]["contents"]))
