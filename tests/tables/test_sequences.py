import gzip
from collections import Counter

import numpy as np
import pytest

import streamstates as ss
from streamstates.tables.sequences import kmer_counts, read_fasta

UNTIDY = b"\xef\xbb\xbf; a comment\r\n>one caf\xc3\xa9\r\nAC GT\r\n\r\nacgu\r\n>empty\n> one caf\xc3\xa9\nNN-A"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_untidy_file_is_read_whatever_its_name(tmp_path, pack):
    (tmp_path / "genes").write_bytes(pack(UNTIDY))
    found = read_fasta(str(tmp_path / "genes"))
    assert list(found.items()) == [("one café", "ACGTacgu"), ("empty", ""), ("one café", "NN-A")]


@pytest.mark.parametrize(
    "content, words",
    [(b"", "no sequence"), (b"\na,b\n1,2", "line 2"), (gzip.compress(UNTIDY)[:-12], "too soon")],
    ids=["empty", "csv", "cut"],
)
def test_a_file_that_is_not_fasta_is_refused(tmp_path, content, words):
    (tmp_path / "genes").write_bytes(content)
    with pytest.raises(ValueError, match=words):
        read_fasta(tmp_path / "genes")


@pytest.mark.parametrize("k, window, step", [(1, 10, None), (3, 50, None), (3, 50, 7), (4, 4, 30)])
def test_counts_equal_a_plain_count(k, window, step):
    text = "".join(np.random.default_rng(k).choice(list("ACGTacguACGTNRé-.\n"), 400))
    clean = "".join(c for c in text.upper().replace("U", "T") if c not in "-.\n")
    table = kmer_counts(text, k, window, step, pseudocount=1).loc[0]
    assert table.index.tolist() == [*range(0, len(clean) - window + 1, step or window), -1]
    for start, row in table.iloc[:-1].iterrows():
        words = Counter(clean[i : i + k] for i in range(start, start + window - k + 1))
        assert row.tolist() == [words[word] + 1 for word in table.columns]


def test_no_step_joins_two_sequences_even_across_calls():
    model = ss.EMM(1).fit(kmer_counts({"a": "AAAA", "c": "CCCC"}, 1, 4)).partial_fit(kmer_counts("GGGG", 1, 4))
    assert model.n_states_ == 3 and model.markov_.n_transitions_ == 0


@pytest.mark.parametrize(
    "arguments, words",
    [
        (([],), "no sequences"),
        ((["A" * 100, "N" * 100],), "Sequence 1"),
        (([None],), "as text"),
        (("A" * 100, 9), "at most 8"),
        (("A" * 100, 3, 2), "window must be"),
        (("A" * 100, 3, 10, 0), "step must be"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        kmer_counts(*arguments)
