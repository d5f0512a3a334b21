"""Writing the report, from Python and from the command line."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._cli import main

QUICK = ("--model", "normal", "--seed", "1", "--draws", "3")


def content(path):
    return json.loads(
        re.search('application/json">(.*?)</script>', Path(path).read_text("utf-8"))[1]
    )


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise = np.random.default_rng(0).normal(size=40).round(2)
    steps = {"slower": 50, "faster": -50, "unread": np.nan}
    rows = [
        (i, key, 100 + x + size * (i >= 20))
        for key, size in steps.items()
        for i, x in enumerate(noise)
    ]
    pd.DataFrame(rows, columns=["run", "bench", "value"]).to_csv("runs.csv", index=False)


def test_groups_are_reported_after_the_gate_with_those_that_failed():
    flags = ["--group", "bench", "--column", "value", "--worse", "up", "--fail"]
    assert main(["fit", "runs.csv", *QUICK, *flags, "--report", "r.html", "--plot", "p.svg"]) == 3
    held = content("r.html")
    assert [held["series"][x["series"]]["name"] for x in held["findings"]] == ["slower"]
    failed = {x["name"]: "error" in x for x in held["series"]}
    assert failed == {"slower": False, "faster": False, "unread": True}
    assert "1 finding within the limits" in Path("p.svg").read_text("utf-8")


def test_one_fit_and_a_saved_one():
    flags = ["--where", "bench=faster", "--column", "value", "--save", "saved"]
    assert main(["fit", "runs.csv", *QUICK, *flags, "--report", "a.html"]) == 0
    assert main(["show", "saved", "--worse", "up", "--report", "b.html"]) == 0
    assert [len(content(name)["findings"]) for name in ("a.html", "b.html")] == [1, 0]


@pytest.mark.parametrize(
    ("path", "words"),
    [("no/r.html", "does not exist"), ("runs.csv", "overwrite the input"), ("-", "file's name")],
)
def test_the_path_is_checked_before_the_work(path, words, capsys):
    assert main(["fit", "runs.csv", "--column", "absent", "--report", path]) != 0
    assert re.search(f"--report.*{words}", capsys.readouterr().err)


def test_a_failure_leaves_the_old_report(tmp_path):
    fits = dphmm.fit_many({"a": dphmm.datasets.nile()}, "normal", rng=1, directory="saved")
    fits.report("r.html")
    before = Path("r.html").read_bytes()
    fits._files["a"].unlink()
    with pytest.raises(OSError, match="saved"):
        fits.report("r.html")
    assert Path("r.html").read_bytes() == before


def test_it_needs_no_matplotlib(fits, monkeypatch):
    for name in [x for x in sys.modules if x.startswith(("matplotlib", "dphmm._views.plots"))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    fits.report("r.html")
    assert len(content("r.html")["axes"]) == 1


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_small_moves_at_a_far_level_keep_their_digits(unit):
    values = unit * (1e9 + np.random.default_rng(0).normal(size=30))
    dphmm.fit(values, "normal", rng=1).report("r.html")
    written = content("r.html")["series"][0]["panels"][0]["values"].split(",")
    np.testing.assert_allclose(np.array(written, float), values, rtol=0, atol=0.01 * unit)
