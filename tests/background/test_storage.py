"""Backgrounds through files, batches and the command line."""

import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm import _run
from dphmm._cli import main
from support import backgrounds
from support.backgrounds import CHANGE, DAYS, fitted

SALES = pd.Series(backgrounds.examples()["log season"].y, DAYS.rename("day"), name="sales")


@pytest.mark.parametrize("name", backgrounds.NAMES)
def test_each_background_loads_and_unpickles(name, tmp_path):
    _, fit = fitted(name)
    fit.save(tmp_path / "fit")
    expected = fit.segments, fit.fitted(), fit.forecast(3)
    for again in (dphmm.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert (again.scale, again.season, again.noise) == (fit.scale, fit.season, fit.noise)
        assert again.summary() == fit.summary()
        for pair in zip((again.segments, again.fitted(), again.forecast(3)), expected, strict=True):
            pd.testing.assert_frame_equal(*pair, check_exact=True)


def load_edited(name, path, member, edit):
    fitted(name)[1].save(path)
    with zipfile.ZipFile(path) as archive:
        contents = {entry: archive.read(entry) for entry in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for entry, content in (contents | {member: edit(contents[member])}).items():
            archive.writestr(entry, content)
    return dphmm.load(path)


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("log season", {"scale": "sqrt"}),
        ("log season", {"offset": -1.0}),
        ("log season", {"season": [0.0]}),
        ("log season", {"season": ["7D"]}),
        ("log season", {"season": [7.0, 30.0]}),
        ("log season", {"spread": None}),
        ("season", {"scale": "log"}),
        ("correlated", {"persistence": 1.5}),
        ("correlated", {"wander": 1.0}),
        ("correlated", {"sd": 0.0}),
        ("correlated", {"shared": "yes"}),
        ("correlated", {"differenced": True}),
        ("counts", {"scale": "log"}),
        ("counts", {"wander": 0.5}),
    ],
    ids=str,
)
def test_a_damaged_field(name, fields, tmp_path):
    def edit(content):
        tree = json.loads(content)
        tree["background"] |= fields
        return json.dumps(tree)

    with pytest.raises(ValueError, match="is damaged"):
        load_edited(name, tmp_path / "fit", "dphmm.json", edit)


@pytest.mark.parametrize(
    ("name", "array", "change"),
    [
        ("season", "season/0", lambda x: x * np.nan),
        ("season", "season/0", lambda x: x[:0]),
        ("season", "season/own", lambda x: x[1:]),
        ("held", "repeats", lambda x: x + 1000),
        ("held", "repeats", lambda x: x[::-1]),
        ("held", "repeats", lambda x: np.arange(backgrounds.N)),
    ],
)
def test_a_damaged_array(name, array, change, tmp_path):
    def edit(content):
        np.save(file := io.BytesIO(), change(np.load(io.BytesIO(content))))
        return file.getvalue()

    with pytest.raises(ValueError, match="is damaged"):
        load_edited(name, tmp_path / "fit", f"background/{array}.npy", edit)


def test_a_batch_takes_the_options_and_resumes(tmp_path, monkeypatch):
    series = {"a": SALES, "b": 3 * SALES}
    options = {"scale": "log", "season": "7D", "noise": "correlated", "draws": 3, "rng": 0}
    first = dphmm.fit_many(series, "normal", directory=tmp_path, **options)
    monkeypatch.setattr(_run, "run", lambda *_: pytest.fail("fitted again"))
    again = dphmm.fit_many(series, "normal", directory=tmp_path, **options)
    assert again.changes["index"].tolist() == [CHANGE, CHANGE]
    for key, fit in again.items():
        assert (fit.scale, fit.season, fit.noise) == ("log", (7,), "correlated")
        pd.testing.assert_frame_equal(fit.fitted(), first[key].fitted())
    for name, other in {"scale": "rank", "season": True, "noise": None}.items():
        with pytest.raises(ValueError, match=f"differs in {name}:"):
            dphmm.fit_many(series, "normal", directory=tmp_path, **options | {name: other})


@pytest.fixture
def command(tmp_path, capsys):
    SALES.to_csv(file := tmp_path / "sales.csv")
    quick = ("fit", str(file), "--json", "--seed", "0", "--draws", "3")
    return lambda flags: (main([*quick, *flags.split()]), *capsys.readouterr())


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", ("log", [7], "white")),
        ("--no-season --scale linear --noise white", ("linear", [], "white")),
        ("--model normal --season auto --scale rank", ("rank", [7], "white")),
        (
            "--model normal --season 7D --season 30.5 --noise drifting",
            ("linear", [7, 30.5], "drifting"),
        ),
    ],
)
def test_the_command_line(flags, expected, command):
    status, out, _ = command(flags)
    tree = json.loads(out)
    assert (status, tree["scale"], tree["season"], tree["noise"]) == (0, *expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--season auto --season 7", "no other period"),
        ("--season 7 --no-season", "not allowed with"),
        ("--season soon", "not a duration"),
        ("--season 1Y", "at least twice"),
        ("--scale sqrt", "invalid choice"),
    ],
)
def test_the_command_lines_refusals(flags, message, command):
    status, out, err = command(flags)
    assert (bool(status), out) == (True, "")
    assert message in err
