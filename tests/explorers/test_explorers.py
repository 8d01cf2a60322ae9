"""The explorers' shared mechanism, their data, and `explore`. What needs a browser is in test_browser.py."""

import subprocess
import sys
import warnings
from importlib import import_module

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.preprocessing import StandardScaler

import streamstates as ss
from streamstates.explorers.base import Explorer, View, figure, slider
from streamstates.explorers.choose import KINDS, explore
from streamstates.explorers.detector import plant_fault
from streamstates.explorers.markov import explore_markov
from streamstates.explorers.sources import numeric
from streamstates.explorers.tnn import explore_tnn

HOSTILE = "<img src=x> $\\bad{$"


def run(code, **names):
    return eval(code, {"ss": ss, "np": np, "pd": pd, "plant_fault": plant_fault, **names})


def messy(n=600):
    """A time column, text, a row counter, gaps, an infinity, a flat column, and very different units."""
    rng = np.random.default_rng(0)
    wave = np.sin(np.arange(n) / 15)
    frame = pd.DataFrame({"id": np.arange(n), "when": pd.date_range("2024-01-01", periods=n, freq="min", tz="UTC")})
    frame = frame.assign(site="a", pascal=1e5 + 900 * wave + rng.normal(0, 200, n), flat=1.0, empty=np.nan)
    frame[HOSTILE] = 1e-4 * (np.sign(wave) + rng.normal(0, 0.2, n))
    frame.loc[5, "pascal"], frame.loc[40:44, HOSTILE], frame.loc[50, "pascal"] = np.nan, np.nan, np.inf
    return frame


def bars(height, caption=""):
    fig, ax = figure(size=(9, 0.5), left=0.1)
    ax["a"].barh(0, height)
    ax["a"].set(xlim=(0, 10), xticks=[], yticks=[])
    return View(fig, [height], f"[{height}]", caption)


def html_of(widget):
    own = widget.value if isinstance(widget, ipywidgets.HTML) else ""
    return own + "".join(map(html_of, getattr(widget, "children", ())))


# The mechanism


def test_error_shows_in_place_and_keeps_the_last_model():
    explorer = Explorer("t", lambda n: bars(6 // n), {"n": slider("n", [0, 1, 2], 1)})
    explorer.controls["n"].value = 0
    assert "ZeroDivisionError" in explorer.error and "ZeroDivisionError" in html_of(explorer)
    assert (explorer.model, explorer.code) == ([6], "[6]")
    assert explorer.set(n=2).model == [3] and "ZeroDivisionError" not in html_of(explorer)


def test_warning_shows_in_place():
    def draw(n):
        warnings.warn("Too many states.", stacklevel=1)
        return bars(n)

    assert "Too many states." in html_of(Explorer("t", draw, {"n": slider("n", [1])}))


def test_set_draws_once_and_a_bad_value_changes_nothing():
    calls = []
    controls = {"a": slider("a", [1, 2]), "b": slider("b", [1, 2])}
    explorer = Explorer("t", lambda a, b: calls.append((a, b)) or bars(a), controls).set(a=2, b=2)
    for values in ({"a": 1, "b": 7}, {"a": 1, "c": 1}):
        with pytest.raises(ValueError, match=r"cannot be 7|no control 'c'"):
            explorer.set(**values)
    assert calls == [(1, 1), (2, 2)] and controls["a"].value == 2


def test_pyplot_figures_do_not_pile_up():
    plt.switch_backend("agg")
    mine = plt.figure()
    before = plt.get_fignums()
    Explorer("t", lambda n: View(plt.figure(), 1 / n, ""), {"n": slider("n", [1, 0, 2])}).set(n=0).set(n=2)
    assert plt.get_fignums() == before
    plt.close(mine)


def test_undo_goes_back_and_a_failed_action_leaves_no_step():
    actions = {"Add": lambda history, n: history[-1] + 2 // n}
    explorer = Explorer("t", lambda history: bars(history[-1]), {"n": slider("n", [1, 0])}, actions=actions, start=1)
    first = explorer.picture
    explorer.buttons["Add"].click()
    assert explorer.set(n=0).press("Add").error and explorer.history == (1, 3)
    assert explorer.press("Undo").press("Undo").picture == first and explorer.buttons["Undo"].disabled


def test_changing_the_model_handed_back_leaves_the_explorer_alone():
    explorer = Explorer("t", lambda n: bars(n), {"n": slider("n", [1])})
    explorer.model.clear()
    assert explorer.model == [1]


def test_users_text_stays_text():
    def draw(n):
        return bars(n, HOSTILE)._replace(code=HOSTILE, panels={HOSTILE: pd.DataFrame({HOSTILE: [HOSTILE]})})

    explorer = Explorer(HOSTILE, draw, {"n": slider("n", [1])}, notes=[HOSTILE])
    for html in html_of(explorer), html_of(explorer.frames()):
        assert "<img src=x>" not in html and "&lt;img src=x&gt;" in html


@pytest.mark.parametrize("control", [slider("n", range(10), 4), ipywidgets.IntSlider(4, 0, 9)])
def test_frames_start_where_the_explorer_is_and_leave_it_there(control):
    explorer = Explorer("t", lambda n: bars(n), {"n": control}, play="n")
    stack = explorer.frames(4).children[-1]
    assert len({page.value for page in stack.children}) == 4
    assert "[4]" in stack.children[stack.selected_index].value and control.value == 4


def test_frames_cover_a_played_control_too():
    controls = {"a": slider("a", [0, 5]), "b": slider("b", [1, 2, 3], 3)}
    outer = Explorer("t", lambda a, b: bars(a + b), controls, play="b").frames().children[-1]
    shown = [[page.value.rpartition("[")[2][0] for page in inner.children] for inner in outer.children]
    assert shown == [list("123"), list("678")] and (controls["a"].value, controls["b"].value) == (0, 3)


def test_without_ipywidgets_the_error_names_the_extra():
    code = "import sys; sys.modules['ipywidgets'] = None; import streamstates as ss; f = ss.explore; print('ok'); f()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "ok\n" and 'pip install ".[lab]"' in done.stderr.splitlines()[-1]


# The data

TABLES = {
    "messy": messy,
    "polars": lambda: pl.DataFrame({"a": [1.0, None, 3.0, 7.0], "b": [1, 5, 2, 2], "c": list("wxyz")}),
    "polars series": lambda: pl.Series("a", [1.5, 2.5, 9.0]),
    "nullable": lambda: pd.DataFrame({"a": pd.array([1, None, 3], "Int64"), "b": [True, False, True]}),
    "array": lambda: np.random.default_rng(0).normal(size=(50, 3)).astype(np.float32),
    "lists": lambda: [[1, 2.5], [3, 4], [9, 1]],
    "dicts": lambda: [{"a": 1.5}, {"a": 2.0, "b": 3.0}],
    "series": lambda: ss.datasets.co2().iloc[:200],
    "one row": lambda: [[1.0, 2.0]],
    "flat": lambda: np.ones((30, 2)),
    "path": lambda: ss.datasets.path("sunspots"),
}


@pytest.mark.parametrize("name", TABLES)
def test_code_makes_the_table(name):
    data = TABLES[name]()
    source = numeric(data).balanced()
    pd.testing.assert_frame_equal(run(source.code, data=data), source.table)


def test_only_measurements_are_kept():
    source = numeric(messy())
    assert list(source.table) == ["pascal", "flat", HOSTILE] and source.table.index.name == "when"
    assert "Left out: 'id', 'site', 'empty'." in source.notes


@pytest.mark.parametrize("name", TABLES)
def test_tnn_explorer_takes_any_table(name):
    data = TABLES[name]()
    explorer = explore_tnn(data)
    assert not explorer.error and "ss-message" not in html_of(explorer).split("</style>")[1]
    np.testing.assert_array_equal(run(explorer.code, data=data).cluster_centers_, explorer.model.cluster_centers_)


@pytest.mark.parametrize(
    "data",
    [[3], [-1, 0, 0, -1, 70, 0, -1], list(range(40)), ["a", None, HOSTILE, "a"], [True, False, True], messy()],
    ids=["one label", "breaks", "many states", "names", "flags", "table"],
)
def test_markov_explorer_takes_any_sequence(data):
    explorer = explore_markov(data).set(decay=0.1)
    assert not explorer.error
    pd.testing.assert_frame_equal(run(explorer.code, data=data).summary(), explorer.model.summary())
    assert not explorer.set(step=1).error


def test_measure_that_refuses_the_data_says_why_and_can_be_left():
    explorer = explore_tnn().set(measure="kullback", standardize=True)
    assert "negative" in explorer.error
    assert not explorer.set(standardize=False).error and explorer.model.measure == "kullback"
    assert 2 < explorer.model.n_states_ < 60  # the slider has moved to this measure's scale


def test_a_million_rows_are_cut_and_the_user_is_told():
    explorer = explore(messy(1_000_000))
    assert not explorer.error and "first 50,000 of 1,000,000 rows" in html_of(explorer)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "forecast"])  # that one takes labels
def test_every_explorer_takes_a_messy_frame(kind):
    data = messy()
    explorer = explore(data, kind)
    assert not explorer.error and type(run(explorer.code, data=data)) is type(explorer.model)
    pd.testing.assert_frame_equal(data, messy())


# explore


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda X: X, "regimes"),
        (lambda X: X.iloc[:, 0], "regimes"),
        (lambda X: ss.Forecaster().fit([0, 0, 1] * 20), "forecast"),
        (lambda X: ss.datasets.precipitation().iloc[:90, :120], "boxplots"),
        (lambda X: [0.0, 1.0, 1.0, 0.0], "markov"),
        (lambda X: ss.MarkovLayer().update([0, 1, 0]), "markov"),
        (lambda X: ss.KMeans(2).fit(X), "markov"),
        (lambda X: ss.TNN(10).fit(X), "tnn"),
        (lambda X: ss.EMM(10).fit(X), "manipulation"),
        (lambda X: ss.analyze(X), "manipulation"),
        (lambda X: ss.BoxplotStream(10).partial_fit(X), "boxplots"),
        (lambda X: ss.BFR(2).fit(X), "bfr"),
        (lambda X: ss.GaussianEM(2).fit(X), "em"),
        (lambda X: ss.RandomWalkKDE().fit(X.iloc[:, 0]), "motifs"),
    ],
)
def test_explore_opens_the_one_that_fits(make, kind, monkeypatch):
    module, opened = import_module(f"streamstates.explorers.{kind}"), []
    real = getattr(module, f"explore_{kind}")
    monkeypatch.setattr(module, f"explore_{kind}", lambda data: opened.append(kind) or real(data))
    explorer = explore(make(ss.datasets.weather()[["temp", "humid", "dewp"]].iloc[:400]))
    assert opened == [kind] and not explorer.error


def test_saved_model_is_loaded_by_the_code_too(tmp_path):
    ss.save(ss.MarkovLayer().update([0, 1, 1, 0]), tmp_path / "layer.bin")
    explorer = explore(tmp_path / "layer.bin")
    pd.testing.assert_frame_equal(run(explorer.code).summary(), explorer.model.summary())


def test_model_that_analyze_wrote_can_be_explored(tmp_path):
    ss.analyze(ss.datasets.weather()[["temp", "humid"]].iloc[:400]).write(tmp_path, rows=False)
    explorer = explore(tmp_path / "model.zip")
    pd.testing.assert_frame_equal(run(explorer.code).summary(), explorer.model.summary())


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (ss.EMM(), "learned nothing"),
        (ss.MarkovLayer(), "no states"),
        (StandardScaler().fit([[1.0]]), "No explorer shows a StandardScaler"),
        (ss.Detector().fit([1.0, 2.0]), "keeps no stream"),
        (pd.DataFrame(), "empty"),
        (pd.DataFrame({"a": ["x"], "b": ["y"]}), "No column holds numbers"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "More than one column"),
        (object(), "Expected rows by columns"),
    ],
)
def test_explore_refuses_with_a_reason(data, words):
    with pytest.raises(ValueError, match=words):
        explore(data)


def test_bad_upload_shows_a_message_and_a_good_one_mends_it():
    def upload(content):
        facts = {"name": "t.csv", "type": "", "size": len(content), "last_modified": pd.Timestamp("2024")}
        form.upload.value = [facts | {"content": memoryview(content)}]

    form = explore()
    upload(b"")
    assert form.error and form.button.disabled
    upload(b"a,b,c\n1,2,x\n5,3,y\n2,9,z\n")
    form.button.click()
    assert not form.error and form.model.columns == ["a", "b"]
    form.columns.value = []
    form.button.click()
    assert form.error == "Pick at least one column."
