import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import dphmm

GOOD = (Path(__file__).parent / "data" / "version-1.dphmm").read_bytes()


@pytest.fixture
def load_bytes(tmp_path):
    def load(content):
        (tmp_path / "file").write_bytes(content)
        return dphmm.load(tmp_path / "file")

    return load


def members():
    with zipfile.ZipFile(io.BytesIO(GOOD)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(contents):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return file.getvalue()


def with_tree(edit):
    contents = members()
    tree = json.loads(contents["dphmm.json"])
    edit(tree)
    return zipped(contents | {"dphmm.json": json.dumps(tree)})


def with_array(name, edit):
    contents, file = members(), io.BytesIO()
    np.save(file, edit(np.load(io.BytesIO(contents[f"{name}.npy"]))))
    return zipped(contents | {f"{name}.npy": file.getvalue()})


@pytest.mark.parametrize(
    "content",
    [b"", b"a,b\n1,2\n", pickle.dumps([1]), zipped({"a": "b"}), zipped({"dphmm.json": "[]"})],
    ids=["empty", "csv", "pickle", "zip", "json"],
)
def test_foreign_file(content, load_bytes):
    with pytest.raises(ValueError, match="file' is not a saved dphmm result"):
        load_bytes(content)


def test_newer_file(load_bytes):
    with pytest.raises(ValueError, match=r"format version 4.*upgrade dphmm"):
        load_bytes(with_tree(lambda tree: tree.update(version=4, model=None)))


def test_absent_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        dphmm.load(tmp_path / "absent")


def test_unknown_fields_are_ignored(load_bytes):
    assert load_bytes(with_tree(lambda tree: tree.update(later=1))).n == 12


def test_file_cut_short(load_bytes):
    for length in range(40, len(GOOD), 97):
        with pytest.raises(ValueError, match="is damaged"):
            load_bytes(GOOD[:length])


def test_a_flipped_bit_is_refused_or_harmless(load_bytes):
    expected, refusals = load_bytes(GOOD), 0
    for position in range(0, len(GOOD), 29):
        content = bytearray(GOOD)
        content[position] ^= 1 << position % 8
        try:
            loaded = load_bytes(content)
        except ValueError:
            refusals += 1
        else:
            assert loaded.segments.equals(expected.segments)
            np.testing.assert_equal(loaded.draws, expected.draws)
    assert refusals > len(GOOD) / 29 / 2


@pytest.mark.parametrize(
    ("name", "edit", "fault"),
    [
        ("changes/index", lambda x: x + 100, "out of range"),
        ("changes/index", lambda x: x.astype(float), "wrong type"),
        ("changes/probability", lambda x: x + 1, "out of range"),
        ("changes/lower", lambda x: x + 3, "reversed"),
        ("outliers", lambda x: np.array([3, 2]), "out of order"),
        ("draws/count", lambda x: x + 1, "wrong shape"),
        ("draws/changepoints", lambda x: np.full_like(x, 5), "out of order"),
        ("draws/alpha", lambda x: x[:1], "wrong shape"),
        ("draws/beta", lambda x: x * np.nan, "out of range"),
        ("draws/hyperparameters", lambda x: -x, ""),
        ("series/values", lambda x: x * np.inf, "infinite"),
        ("series/values", lambda x: x.astype(object), "not an array of numbers"),
        ("series/time", lambda x: x[1:], "wrong length"),
        ("units", lambda x: x * 2, "units"),
        ("regimes", lambda x: x[:1], "wrong shape"),
    ],
)
def test_inconsistent_array(name, edit, fault, load_bytes):
    with pytest.raises(ValueError, match=f"is damaged: .*{fault}"):
        load_bytes(with_array(name, edit))


@pytest.mark.parametrize(
    "edit",
    [
        lambda tree: tree.pop("model"),
        lambda tree: tree.update(version="1"),
        lambda tree: tree["model"].update(name="other"),
        lambda tree: tree["model"].update(variance=-1),
        lambda tree: tree["options"].update(seed=-1),
        lambda tree: tree["options"].update(method="other"),
        lambda tree: tree["series"].update(name=3),
        lambda tree: tree["series"]["time"].update(kind="other"),
        lambda tree: tree["arrays"].append("absent"),
    ],
)
def test_inconsistent_tree(edit, load_bytes):
    with pytest.raises(ValueError, match="is damaged"):
        load_bytes(with_tree(edit))
