"""What holds the project's files together."""

import ast
import configparser
import json
import re
import subprocess
import sys
import tomllib
from contextlib import chdir
from pathlib import Path

import pytest

import streamstates as ss

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = [path for path in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts]


def test_settings_and_pyproject_agree():
    settings = configparser.ConfigParser()
    settings.read(ROOT / "settings.ini")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for key in ("lib_path", "nbs_path"):
        assert settings["DEFAULT"][key] == project["tool"]["nbdev"][key]
    assert settings["DEFAULT"]["description"] == project["project"]["description"]


def loaded_by(code):
    code = f"import sys\n{code}\nprint(*{{name.partition('.')[0] for name in sys.modules}})"
    return set(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split())


def test_help_loads_nothing_heavy():
    code = "from streamstates.cli import main\nmain(['--help']); main(['analyze', '-h']); main(['watch', '-h'])"
    loaded = loaded_by(code)
    assert "click" in loaded and not loaded & {"numba", "sklearn", "pandas", "numpy"}


def test_the_models_load_no_plotting_and_no_extras():
    loaded = loaded_by("import streamstates as ss\nss.EMM, ss.Detector, ss.BFR, ss.GaussianEM, ss.score, ss.analyze")
    assert "numba" in loaded and not loaded & {"matplotlib", "ipywidgets", "dask", "nbdev", "fastcore"}


def test_every_public_name_resolves_is_documented_and_is_known_to_type_checkers():
    tree = ast.parse(Path(ss.__file__).read_text())
    [typed] = [node.body for node in tree.body if isinstance(node, ast.If)]
    homes = {name: f"streamstates.{home}" for home, names in ss._HOMES.items() for name in names}
    homes["datasets"] = "streamstates"
    assert {alias.asname: node.module for node in typed for alias in node.names} == homes
    assert set(homes) == set(ss.__all__)
    assert [name for name in ss.__all__ if not getattr(ss, name).__doc__] == []
    assert set(ss.__all__) <= set(dir(ss))


def test_notebooks_hold_no_widget_state_errors_or_local_paths():
    for path in NOTEBOOKS:
        notebook = json.loads(path.read_text())
        outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
        assert "widgets" not in notebook["metadata"] and path.stat().st_size < 1_500_000, path
        assert not any(output["output_type"] == "error" for output in outputs), path
        assert not re.search(r"site-packages|ipykernel_\d", json.dumps(outputs)), path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_manual_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_examples_of_the_readme_run(tmp_path):
    examples, names = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S), {}
    with chdir(tmp_path):
        for example in examples:
            exec(example, names)
    assert examples and isinstance(names["model"], ss.EMM)
