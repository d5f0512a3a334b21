"""dphmm watch."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._cli import main

TIMES = pd.date_range("2024-01-01", periods=400, freq="h")
VALUES = (np.random.default_rng(0).normal(20, 1, 400) + 8 * (np.arange(400) // 50 == 6)).round(2)
ROWS = list(zip(TIMES, VALUES, strict=True))
HISTORY = ("--history", "past.csv", "--seed", "0")


@pytest.fixture
def watch(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PYTHONPATH", str(Path(dphmm.__file__).parents[1].resolve()))
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(ROWS[:200], columns=["at", "load"]).to_csv("past.csv", index=False)

    def run(lines, *flags):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("\n".join(lines).encode())))
        return main(["watch", *flags]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("header", "spell", "flags"),
    [
        ("", lambda t, y: f"{y}", ()),
        ("at,load", lambda t, y: f"{t},{y}\r", ()),
        ("", lambda t, y: f"{t} {y}", ()),
        ("# note", lambda t, y: f"{t.isoformat()};{y}".replace(".", ","), ()),
        ("", lambda t, y: f"{t.timestamp():.0f}\t{y}", ()),
        ("host,load,at", lambda t, y: f"a,{y},{t}", ("--column", "load", "--time", "at")),
        ("", lambda t, y: json.dumps({"at": str(t), "load": y}), ()),
    ],
)
def test_spellings(watch, header, spell, flags):
    lines = [header, *(spell(*row) for row in ROWS[200:])]
    status, out, err = watch(lines, *HISTORY, "--json", *flags)
    assert (status, err) == (0, "")
    found = [(a["index"], a["time"], a["size"] > 0) for a in map(json.loads, out.splitlines())]
    assert found == [(300, "2024-01-13T12:00:00", True), (350, "2024-01-15T14:00:00", False)]


def test_a_cold_start_leaves_out_bad_lines(watch):
    lines = [*map(str, VALUES[:250]), "oops", "inf", "NA", *map(str, VALUES[250:])]
    status, out, err = watch(lines)
    assert status == 1
    assert [line.split(" from")[0] for line in out.splitlines()] == [
        "index 301: level rose",
        "index 351: level fell",
    ]
    assert "line 251 is left out: 'oops' is not a number" in err and "line 252" in err


def test_further_columns(watch):
    rng = np.random.default_rng(0)
    trials = rng.integers(50, 99, 300)
    counts = rng.binomial(trials, 0.2 + 0.3 * (np.arange(300) >= 250))
    status, out, _ = watch(
        [f"{k},{n}" for k, n in zip(counts, trials, strict=True)], "--trials", "n"
    )
    assert (status, out.split(" from")[0]) == (0, "index 250: level rose")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--state", "past.csv"), "not a saved dphmm"),
        (("--state", "nowhere/state"), "does not exist"),
        (("--resample", "1h"), "cannot be applied"),
        (("--alpha", "3"), "needs --history"),
        (("--false-alarms", "3"), "rate for each point"),
    ],
)
def test_refusals(watch, flags, words):
    status, out, err = watch(["1"], *flags)
    assert status > 0 and not out and words in err


def test_it_survives_a_kill(watch):
    lines = [f"{t},{y}\n" for t, y in ROWS[200:]]
    flags = (*HISTORY, "--state", "state")
    _, expected, _ = watch(lines, *HISTORY)
    command = [sys.executable, "-m", "dphmm", "watch", *flags]
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, env=environment, **pipes) as process:
        process.stdin.write("".join(lines[:120]) + "a bad line\n")
        process.stdin.flush()
        first = process.stdout.readline()
        assert "line 121" in process.stderr.readline()
        process.kill()
    assert 300 < dphmm.load("state").n <= 320
    status, rest, err = watch(lines, *flags)
    assert (status, first + rest, err) == (0, expected, "")
    assert main(["show", "state"]) == 1
