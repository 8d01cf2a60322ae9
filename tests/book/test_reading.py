"""The chapters as a reader meets them in JupyterLab."""

import re
from pathlib import Path

import nbformat
import pytest

from forked_shell import run_cells

NBS = Path(__file__).parents[2] / "nbs"
CHAPTERS = sorted(folder for folder in NBS.glob("[0-9]*") if folder.is_dir())
PAGES = [NBS / "index.ipynb", *sorted(NBS.glob("[0-9]*/*.ipynb")), *sorted(NBS.glob("cases/*.ipynb"))]
SETTING = re.compile(r"(?m)^(\w+) = .+?  # try (.+)$")
LONGEST_OPEN_CELL = 42


def named(path):
    return path.relative_to(NBS).as_posix()


def code_cells(page):
    return [cell for cell in nbformat.read(page, 4).cells if cell.cell_type == "code"]


def is_folded(cell):
    return cell.metadata.get("jupyter", {}).get("source_hidden", False)


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_no_open_cell_is_long_or_only_plumbing(page):
    shown = [cell.source.splitlines() for cell in code_cells(page) if not is_folded(cell)]
    assert [lines[:3] for lines in shown if len(lines) > LONGEST_OPEN_CELL] == []
    assert [lines for lines in shown if any(line.startswith("#| default_exp") for line in lines)] == []


@pytest.mark.parametrize("chapter", CHAPTERS, ids=named)
def test_a_chapter_opens_on_a_picture(chapter):
    lines = 0
    for cell in code_cells(min(chapter.glob("*.ipynb"))):
        lines += 1 if is_folded(cell) else len(cell.source.splitlines())
        if any("image/png" in output.get("data", {}) for output in cell.outputs):
            break
    assert lines <= 20


@pytest.mark.parametrize("chapter", CHAPTERS, ids=named)
def test_a_chapter_has_three_exercises_with_folded_solutions(chapter):
    cells = [cell for page in chapter.glob("*.ipynb") for cell in code_cells(page)]
    solutions = [cell for cell in cells if cell.source.startswith("# Solution")]
    assert len(solutions) >= 3 and all(map(is_folded, solutions))


@pytest.mark.parametrize("chapter", CHAPTERS, ids=named)
def test_a_chapter_runs_to_its_end_with_a_setting_changed(chapter):
    pages = {page: [cell.source for cell in code_cells(page)] for page in sorted(chapter.glob("*.ipynb"))}
    page = next(page for page, cells in pages.items() if any(map(SETTING.search, cells)))
    changed = [SETTING.sub(r"\1 = \2", cell) for cell in pages[page]]
    assert changed != pages[page]
    run_cells(["import os; os.environ.pop('STREAMSTATES_STRICT', None);", *changed], chapter, 600)
