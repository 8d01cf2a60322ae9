"""A program written against an earlier release keeps working."""

import subprocess
import sys
from importlib import import_module

import pytest

import streamstates as ss
from streamstates.moved import MOVED


def test_all_that_a_release_offered_is_still_offered(shared):
    done = subprocess.run([sys.executable, shared / "check_release.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("old", MOVED)
def test_an_old_module_has_the_names_of_its_successor(old):
    module, successor = import_module(f"streamstates.{old}"), import_module(f"streamstates.{MOVED[old]}")
    assert successor.__all__ and all(getattr(module, name) is getattr(successor, name) for name in successor.__all__)
    assert not hasattr(module, "no_such_name")


def test_old_import_statements_work_in_a_new_interpreter():
    code = """
import streamstates.kmeans
from streamstates.cli import main
from streamstates.storage import FORMAT_VERSION, load
from streamstates.tnn import *
from streamstates.internals import chains
from streamstates.internals.checks import fails
from streamstates.watching import Fleet
assert EMM is streamstates.EMM and streamstates.kmeans.KMeans is streamstates.KMeans
assert main(["--version"]) == 0
"""
    assert (
        ss.__version__
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    )
