"""Every notebook runs from the top in a process of its own. Its assertions are tests.

The book's pages get a real Jupyter kernel. The many small notebooks behind them get a shell, which starts faster.
"""

import re
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from forked_shell import run_cells

NBS = Path(__file__).parents[2] / "nbs"
NOTEBOOKS = sorted(path for path in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
TIMEOUT = 600  # seconds, for one cell


def errors_in_kernel(notebook, folder):
    NotebookClient(notebook, timeout=TIMEOUT, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.text for output in outputs if output.get("name") == "stderr"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: str(path.relative_to(NBS)))
def test_notebook_runs_without_a_warning(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, 4)
    if not re.fullmatch(r"index\.ipynb|(cases|\d+_\w+)/[^/]+", path.relative_to(NBS).as_posix()):
        errors = run_cells([cell.source for cell in notebook.cells if cell.cell_type == "code"], path.parent, TIMEOUT)
    else:
        errors = errors_in_kernel(notebook, path.parent)
    assert not [text for text in errors if "Warning" in text]


def test_shell_shows_a_failure_and_the_warnings_of_code_and_of_drawing(tmp_path):
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        run_cells(["x = 0", "1 / x"], tmp_path, TIMEOUT)
    warned, drawn = run_cells(
        ["import warnings; warnings.warn('look')", "import matplotlib.pyplot as plt; plt.title('\\U0010fffd');"],
        tmp_path,
        TIMEOUT,
    )
    assert "UserWarning: look" in warned and "Glyph" in drawn


def test_shell_stops_a_cell_that_hangs(tmp_path):
    with pytest.raises(BrokenProcessPool):
        run_cells(["import time; time.sleep(60)"], tmp_path, 0.1)
