"""Answers recorded from the R package rEMM, and the figures of its paper. The data may not be bundled."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import streamstates as ss
from streamstates.scoring.choosing import choose_n_states

SHARED = Path(__file__).resolve().parents[3] / "shared"
pytestmark = pytest.mark.skipif(not (SHARED / "check_remm.py").exists(), reason="rEMM's data is not in ../shared")


def read(name):
    return pd.read_csv(SHARED / "data" / "remm" / f"{name}.csv")


def test_every_recorded_answer_is_reproduced():
    run = subprocess.run([sys.executable, SHARED / "check_remm.py"], capture_output=True, text=True)
    assert run.returncode == 0 and "191 of 191" in run.stdout, run.stdout + run.stderr


@pytest.mark.parametrize("options", [{}, {"by": "log_likelihood", "match": "exact"}])
def test_the_simulated_data_is_best_reclustered_into_four_states(options):
    choice = choose_n_states(ss.EMM(0.1).fit(read("sim_train")), read("sim_test"), range(2, 11), **options)
    assert choice.n_states == 4
    assert ss.score(choice.model, read("sim_test"), "log_likelihood") == pytest.approx(-8.168, abs=5e-4)


def test_pruning_the_derwent_leaves_five_states():
    flows = read("derwent")
    model = ss.EMM(3).fit((flows - flows.mean()) / flows.std())
    assert ss.prune(model, 0.005 * model.counts_.sum()).n_states_ == 5


def test_most_mollicutes_start_in_the_first_of_76_states():
    model = ss.EMM(0.1, "kullback").fit(read("mollicutes_16s") + 1)
    assert model.n_states_ == 76 and model.markov_.initial_distribution()[0] == pytest.approx(0.7)
