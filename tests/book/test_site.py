"""The table of contents, and the steps of the site's build that need neither Sphinx nor a browser."""

import ast
import json
import sys
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "docs/site"))

import contents  # noqa: E402
import frames  # noqa: E402
import pages  # noqa: E402

NOTEBOOKS = sorted(file for file in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in file.parts)


def cells_of(file):
    return json.loads(file.read_text(encoding="utf-8"))["cells"]


def test_every_notebook_and_page_is_listed_once():
    listed = Counter(entry.source for entry in contents.read_contents().pages())
    assert listed == Counter([*NOTEBOOKS, *(ROOT / "docs").glob("*.md")])


def test_chapters_are_in_order_and_the_source_comes_last():
    front, methods, at_work, *_, last = contents.read_contents().children
    assert front.name == "index"
    assert [entry.title.split(".")[0] for entry in methods.children + at_work.children] == [
        str(n) for n in range(1, 11)
    ]
    assert {"Analysis", "Core", "tNN engine"} <= {entry.title for entry in last.children}


def test_sections_do_not_share_a_page():
    def names(entry):
        return [entry.name, *(name for child in entry.children for name in names(child))]

    below = [name for part in contents.read_contents().children for entry in part.children for name in names(entry)]
    assert len(below) == len(set(below))


def test_quarto_finds_the_same_contents():
    assert (ROOT / "nbs/_quarto.yml").resolve() == ROOT / "_quarto.yml"


def test_notebooks_keep_a_still_of_each_explorer_and_no_widget_state():
    stills = 0
    for file in NOTEBOOKS:
        assert "widgets" not in json.loads(file.read_text(encoding="utf-8"))["metadata"], file
        for output in [output for cell in cells_of(file) for output in cell.get("outputs", [])]:
            if frames.shows_explorer(output):
                assert "image/png" in output["data"], file
                stills += 1
    assert stills >= 8


@pytest.mark.parametrize(
    ("code", "kept"),
    [
        ("import a\nimport b\nslow = b.fit()\nx = a.load()\na.show(x)", "import a\nx = a.load()\na.show(x)"),
        ("x = 1\nx = 2\nf(x)", "x = 2\nf(x)"),
        ("x = 1\nx = x + 1\nx += 1\nf(x)", "x = 1\nx = x + 1\nx += 1\nf(x)"),
        ("m = g()\nm.update(1)\nm.a[0] = 2\nprint(m)\nf(m)", "m = g()\nm.update(1)\nm.a[0] = 2\nf(m)"),
        ("import plt\nplt.plot(1)\nf(plt)", "import plt\nf(plt)"),
        ("k = 2\ndef g():\n    return k\nf(g())", "k = 2\ndef g():\n    return k\nf(g())"),
    ],
)
def test_frames_run_only_what_the_explorer_needs(code, kept):
    assert "\n".join(map(ast.unparse, frames.needed(ast.parse(code).body))) == kept


@pytest.fixture
def stage(tmp_path):
    files = ["nbs/01_markov/1_layer.ipynb", "nbs/02_tnn/1_emm.ipynb", "nbs/datasets/init.ipynb"]
    book = contents.Entry("", "", children=[contents.page(ROOT / file) for file in files])
    book.children.append(contents.Entry("Limits", "docs/limits", ROOT / "docs/limits.md"))
    return pages.Stage(tmp_path, book, {})


@pytest.mark.parametrize(
    ("written", "staged"),
    [
        ("[a](../nbs/02_tnn/1_emm.ipynb#Where-it-fails)", "[a](../02_tnn/1_emm.ipynb#where-it-fails)"),
        ("[a](../nbs/datasets/)", "[a](../datasets/contents.md)"),
        ("[a](../LICENSE)", "[a](../files/LICENSE)"),
        ("[a](../data/README.md)", "[a](../data/README.md)"),
        ("[a](missing.md) [b](https://example.org/A#B)", "[a](missing.md) [b](https://example.org/A#B)"),
        ("`x[0](../LICENSE)`", "`x[0](../LICENSE)`"),
    ],
)
def test_links_follow_the_pages(stage, written, staged):
    assert stage._linked(written, ROOT / "docs/limits.md") == staged


def test_directives_go_and_folded_cells_stay_folded(stage):
    stage.add(contents.page(ROOT / "nbs/datasets/init.ipynb"))
    assert not [cell for cell in cells_of(stage.folder / "datasets/init.ipynb") if "#|" in "".join(cell["source"])]

    def staged(source, **metadata):
        cell = {"cell_type": "code", "source": source, "metadata": metadata, "outputs": []}
        return stage._cell(cell, ROOT / "nbs/index.ipynb", 0)["metadata"]

    folded = staged("#| export\nclass Layer: ...", jupyter={"source_hidden": True})
    assert folded["tags"] == ["hide-input"] and folded["mystnb"]["code_prompt_show"].startswith("Layer · ")
    solution = staged("# Solution 2\nprint(1)", jupyter={"source_hidden": True})
    assert solution["tags"] == ["hide-cell"] and solution["mystnb"]["code_prompt_show"] == "Solution 2"
    assert staged("class Layer: ...")["tags"] == []


def test_build_leaves_a_folder_of_other_things_alone(tmp_path):
    import runpy

    (tmp_path / "thesis.txt").write_text("years of work")
    with pytest.raises(SystemExit, match="something other"):
        runpy.run_path(str(ROOT / "docs/site/build.py"))["build"](tmp_path)
    assert (tmp_path / "thesis.txt").exists()
