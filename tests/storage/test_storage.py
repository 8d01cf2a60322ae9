import io
import json
import os
import pickle
import zipfile
from operator import methodcaller

import numpy as np
import pytest

import streamstates as ss
from models import KINDS, NAMES, ROWS, SAMPLES, answers, go_on, learned
from streamstates.storage import model_file
from streamstates.storage.files import replacing


def as_bytes(model):
    model_file.write_model(model, file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("name", NAMES)
def test_every_model_comes_back_whole_from_a_file_and_a_pickle(name, tmp_path):
    model = learned(name)
    ss.save(model, tmp_path / "m.zip")
    for back in (ss.load(tmp_path / "m.zip"), pickle.loads(pickle.dumps(model))):
        assert type(back) is type(model) and as_bytes(back) == (tmp_path / "m.zip").read_bytes()
        np.testing.assert_array_equal(answers(back), answers(model))


@pytest.mark.parametrize("name", [name for name, (_, _, method) in KINDS.items() if method])
def test_saving_loading_and_going_on_equals_never_having_stopped(name, tmp_path):
    (_, data, method), steady, resumed = KINDS[name], learned(name), learned(name)
    for part in (data[400:401], data[401:655], data[655:]):
        ss.save(resumed, tmp_path / "m.zip")
        for model in (resumed := ss.load(tmp_path / "m.zip"), steady):
            getattr(model, method)(part)
    assert as_bytes(resumed) == as_bytes(steady) != as_bytes(learned(name))


@pytest.mark.parametrize("name", KINDS)
def test_a_model_that_has_learned_nothing_can_be_saved(name, tmp_path):
    ss.save(KINDS[name][0](), tmp_path / "m.zip")
    assert as_bytes(ss.load(tmp_path / "m.zip")) == as_bytes(KINDS[name][0]())


FIRST_VERSION = {"Forecaster": 2, "Monitor": 2, "RegimeFinder": 2, "GaussianHMM": 3}
VERSIONS = [(v, name) for name in NAMES for v in range(FIRST_VERSION.get(name, 1), model_file.FORMAT_VERSION + 1)]


@pytest.mark.parametrize("version, name", VERSIONS)
def test_the_sample_files_of_every_version_load_answer_as_they_did_and_go_on(version, name):
    model = ss.load(SAMPLES / f"v{version}/{name}.zip")
    assert type(model).__name__ == name
    np.testing.assert_allclose(answers(model), np.loadtxt(SAMPLES / f"v{version}/{name}.txt"), rtol=1e-8)
    if name == "RegimeModel":
        assert len(ss.analyze(ROWS[400:], model=model).regimes) == 3
    elif name in KINDS and KINDS[name][2]:
        before = as_bytes(model)
        assert as_bytes(go_on(name, model)) != before


@pytest.fixture
def saved(tmp_path):
    ss.save(learned("EMM"), tmp_path / "m.zip")
    return tmp_path / "m.zip"


def rewrite(path, change, checksums=True):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    old = members.pop("SHA256SUMS")
    change(members)
    members["SHA256SUMS"] = model_file._digest(members) if checksums else old
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def with_json(**fields):
    return lambda members: members.update(
        {"model.json": json.dumps(json.loads(members["model.json"]) | fields).encode()}
    )


def test_a_file_cut_or_damaged_anywhere_is_refused_or_unharmed(saved):
    whole, refused = saved.read_bytes(), 0
    for at in range(0, len(whole), 29):
        saved.write_bytes(whole[:at])
        with pytest.raises(ValueError, match="not a whole streamstates model"):
            ss.load(saved)
        saved.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
        try:
            assert as_bytes(ss.load(saved)) == whole  # the byte was one that a zip does not use
        except ValueError:
            refused += 1
    assert refused > len(whole) / 29 / 2


def npy(array, **options):
    np.save(file := io.BytesIO(), array, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (with_json(version=99), "newer format version 99.*Upgrade"),
        (with_json(format="other"), "another format"),
        (with_json(model=[1, 2]), "holds no model"),
        (with_json(model={"object": ["os.system", {"dict": []}]}), "os.system"),
        (with_json(model={"object": ["report.analyze.Analysis", {"dict": []}]}), "Analysis"),
        (lambda members: members.update({"arrays/0.npy": npy(np.array([{}]), allow_pickle=True)}), "not plain"),
        (lambda members: members.update({"arrays/0.npy": npy(np.zeros(9)).replace(b"(9,)", b"(99,)")}), "corrupt"),
        (lambda members: members.update({"arrays/0.npy": npy(np.zeros(999))}), "do not fit together"),
        (lambda members: members.pop("arrays/1.npy"), "lacks"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(saved, change, words):
    rewrite(saved, change)
    with pytest.raises(ValueError, match=words):
        ss.load(saved)


def misfits(array):
    """Arrays that might stand in a file in place of `array`, and do not fit."""
    yield array[..., None]
    if array.ndim and array.size:
        yield from (array[:-1], np.concatenate([array, array[:1]]), array.astype("U3"))
    if array.ndim > 1 and array.size:
        yield array[..., :-1]


@pytest.mark.parametrize("name", NAMES)
def test_a_file_whose_arrays_do_not_fit_together_is_refused_at_load_or_works(name, tmp_path):
    whole, path = as_bytes(learned(name)), tmp_path / "m.zip"
    with zipfile.ZipFile(io.BytesIO(whole)) as archive:
        arrays = {member: np.load(archive.open(member)) for member in archive.namelist() if member.endswith(".npy")}
    changes = [(member, misfit) for member, array in arrays.items() for misfit in misfits(array)]
    for number in np.random.default_rng(0).permutation(len(changes))[: int(os.environ.get("MISFITS", 40))]:
        member, misfit = changes[number]
        path.write_bytes(whole)
        rewrite(path, methodcaller("update", {member: npy(misfit)}))
        try:
            model = ss.load(path)
        except ValueError:
            continue
        print(member, arrays[member].shape, "loaded as", misfit.shape, misfit.dtype)
        answers(model), repr(model), as_bytes(go_on(name, model))


def test_an_edited_an_oversized_and_a_pickled_file_are_refused(saved):
    with pytest.raises(ValueError, match=r"too large.*max_bytes"):
        ss.load(saved, max_bytes=1000)
    rewrite(saved, with_json(written_by="someone"), checksums=False)
    with pytest.raises(ValueError, match="checksums"):
        ss.load(saved)
    saved.write_bytes(pickle.dumps(learned("EMM")))
    with pytest.raises(ValueError, match="another kind"):
        ss.load(saved)


def test_a_full_disk_leaves_the_old_file_whole(saved, monkeypatch):
    before = saved.read_bytes()

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"m\.zip: No space"):
        ss.save(learned("TNN"), saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_a_full_disk_is_named_once_when_several_files_are_open(tmp_path):
    with pytest.raises(OSError, match="No space") as caught, replacing(tmp_path / "a"), replacing(tmp_path / "b"):
        raise OSError(28, "No space left on device")
    assert str(caught.value).count("Cannot write") == 1 and not list(tmp_path.iterdir())


def test_a_model_whose_parts_do_not_fit_never_replaces_a_good_file(saved):
    before, model = saved.read_bytes(), learned("KMeans")
    model.cluster_centers_ = model.cluster_centers_[:, :2]
    with pytest.raises(ValueError, match="cannot be saved"):
        ss.save(model, saved)
    assert saved.read_bytes() == before


def test_a_save_keeps_a_link_and_the_permissions(saved):
    saved.chmod(0o600)
    (link := saved.with_name("link.zip")).symlink_to(saved)
    ss.save(learned("TNN"), link)
    assert link.is_symlink() and saved.stat().st_mode & 0o777 == 0o600 and type(ss.load(saved)) is ss.TNN


def test_an_own_measure_is_asked_for_again(tmp_path):
    def first(row, center):
        return abs(row[0] - center[0])

    ss.save(ss.EMM(1.0, first).fit(ROWS[:50]), path := tmp_path / "m.zip")
    with pytest.raises(ValueError, match="your own measure, 'first'"):
        ss.load(path)
    assert (
        ss.load(path, measure=first)
        .partial_fit(ROWS[50:99])
        .summary()
        .equals(ss.EMM(1.0, first).fit(ROWS[:99]).summary())
    )


def test_wrong_arguments_are_named(saved):
    with pytest.raises(ValueError, match="got a str first"):
        ss.save("m.zip", learned("EMM"))
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        ss.save(learned("EMM"), saved.parent / "no/m.zip")
    with pytest.raises(ValueError, match="Leave measure out"):
        ss.load(saved, measure=abs)
