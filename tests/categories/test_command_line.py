"""A column of text as categories."""

import json

import numpy as np
import pandas as pd
import pytest

from dphmm._cli import main


def written(tmp_path, codes=("ok", "slow", "error"), **more):
    rng = np.random.default_rng(0)
    column = np.r_[
        rng.choice(codes, 600, p=[0.9, 0.08, 0.02]), rng.choice(codes, 400, p=[0.5, 0.08, 0.42])
    ]
    times = pd.date_range("2024-01-01", periods=1000, freq="min")
    frame = pd.DataFrame({"time": times, "code": column.astype(object), **more})
    frame.loc[5, "code"] = ""
    frame[::-1].to_csv(tmp_path / "log.csv", index=False)
    return ["fit", str(tmp_path / "log.csv"), "--model", "categorical"]


@pytest.mark.parametrize("codes", [("ok", "slow", "error"), (200, 301, 503), ("a", "b", "None")])
def test_the_category_that_moved_is_named(codes, tmp_path, capsys):
    assert main([*written(tmp_path, codes), "--json"]) == 0
    (change,) = json.loads(capsys.readouterr().out)["changes"]
    assert change["category"] == str(codes[2])
    assert abs(change["index"] - 600) < 15


def test_missing_names_further_gaps(tmp_path, capsys):
    assert main([*written(tmp_path), "--missing", "slow"]) == 0
    assert "with 2 categories" in capsys.readouterr().out


def test_groups_are_fitted_apart(tmp_path, capsys):
    assert main([*written(tmp_path, host=["a", "b"] * 500), "--group", "host", "--csv", "-"]) == 0
    assert [line[0] for line in capsys.readouterr().out.splitlines()[1:]] in (
        ["a", "b"],
        ["b", "a"],
    )


def test_what_is_unclear_is_refused(tmp_path, capsys):
    words = written(tmp_path, latency=np.arange(1000) % 7)
    for given, message in (
        (words, "name one with --column"),
        ([*words, "--column", "code", "--resample", "1h"], "cannot go with --resample"),
        ([*words[:2], "--column", "code"], "--model categorical"),
    ):
        assert main(given) != 0
        assert message in capsys.readouterr().err
