"""Every public name says what it takes and gives, and shows an example that runs."""

import doctest
import inspect
import re
from contextlib import chdir

import matplotlib.pyplot as plt
import pytest

import streamstates as ss

DATASETS = [name for name in ss.datasets.__all__ if callable(getattr(ss.datasets, name))]
NAMES = [name for name in ss.__all__ if name != "datasets"] + [f"datasets.{name}" for name in DATASETS]


def public(name):
    return getattr(ss.datasets, name[9:]) if name.startswith("datasets.") else getattr(ss, name)


def sections(thing):
    """The numpydoc sections of a docstring, by title."""
    parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "")
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def undocumented(thing):
    """What the docstring of a function or class leaves out. A class of results may list its fields as attributes."""
    found, signature = sections(thing), inspect.signature(thing)
    text = "\n".join(found.get(title, "") for title in ("Parameters", "Other Parameters", "Attributes"))
    told = set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S[^:\n]*", text))))
    absent = [name for name in signature.parameters if name not in told | {"self"} and name[0] != "_"]
    gives = inspect.isfunction(thing) and signature.return_annotation not in (None, "None")
    return absent + (["Returns"] if gives and not {"Returns", "Yields"} & set(found) else [])


def methods(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("streamstates")]
    members = {name: getattr(kind, name) for base in own for name in vars(base) if name[0] != "_"}
    return {n: m for n, m in members.items() if inspect.isfunction(m) and m.__module__.startswith("streamstates")}


@pytest.mark.parametrize("name", NAMES)
def test_parameters_and_results_are_documented(name):
    thing = public(name)
    parts = {name: thing} | (methods(thing) if inspect.isclass(thing) else {})
    if name in ("Analysis", "Findings"):  # users get these, and do not make them
        del parts[name]
    assert {part: absent for part, function in parts.items() if (absent := undocumented(function))} == {}


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_examples_run_and_print_what_they_say(name, tmp_path):
    thing, report = public(name), []
    assert ">>>" in sections(thing).get("Examples", ""), "there is no example"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    with chdir(tmp_path):
        for part in [thing, *(methods(thing).values() if inspect.isclass(thing) else [])]:
            examples = doctest.DocTestParser().get_doctest(inspect.getdoc(part) or "", {}, name, None, 0)
            runner.run(examples, out=report.append)
    plt.close("all")
    assert not runner.failures, "".join(report)
