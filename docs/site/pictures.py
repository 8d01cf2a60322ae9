"""The picture that a plot's example draws, for the reference."""

import doctest
import inspect
import io
import warnings
from collections.abc import Callable
from contextlib import chdir, redirect_stdout
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import matplotlib
import matplotlib.pyplot as plt

from streamstates.markov.engine.graphs import StateGraph


def picture_of(plot: Callable[..., Any]) -> tuple[str, bytes]:
    """Run the example in a plot's docstring. Return the file ending and the bytes of the last thing that it drew."""
    matplotlib.use("agg")
    names: dict[str, Any] = {}
    shown: list[Any] = []
    with (
        TemporaryDirectory() as folder,
        chdir(folder),
        redirect_stdout(None),
        mock.patch("sys.displayhook", shown.append),
        warnings.catch_warnings(action="ignore"),
    ):
        for example in doctest.DocTestParser().get_examples(inspect.getdoc(plot) or ""):
            exec(compile(example.source, plot.__name__, "single"), names)
    if graphs := [value for value in [*names.values(), *shown] if isinstance(value, StateGraph)]:
        return "svg", graphs[-1].svg().encode()
    if not plt.get_fignums():
        raise RuntimeError(f"The example of {plot.__name__} draws nothing.")
    plt.gcf().savefig(file := io.BytesIO(), format="png", dpi=100)
    plt.close("all")
    return "png", file.getvalue()
