"""A history of benchmarks as a gate for CI."""

import json

import numpy as np
import pandas as pd
import pytest

COMMITS = [f"{1234500 + 7 * i:08}" for i in range(30)]
HISTORY = ("runs.csv", "--group", "bench", "--column", "value", "--label", "commit")


@pytest.fixture(autouse=True)
def runs(table):
    """Both rise at commit 26, which is bad for the time and good for the rate."""
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=30)
    shared = pd.DataFrame({"commit": COMMITS, "day": days})
    step = 30 * (np.arange(30) >= 26)
    parts = [
        shared.assign(bench=name, bad=way, value=rng.normal(100, 1, 30) + step)
        for name, way in {"time": "up", "rate": "Down"}.items()
    ]
    pd.concat(parts).to_csv("runs.csv", index=False)


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        (["--fail"], 3),
        (["--worse", "up"], 0),
        (["--fail", "--worse", "down"], 0),
        (["--fail", "--since", COMMITS[26]], 3),
        (["--fail", "--since", COMMITS[27]], 0),
        (["--fail", "--time", "day", "--since", "2024-01-27"], 3),
        (["--fail", "--time", "day", "--since", "2024-01-28"], 0),
        (["--fail", "--min-size", "50%"], 0),
        (["--fail", "--since", "nowhere"], 1),
        (["--fail", "--time", "day", "--since", "1234"], 1),
        (["--fail", "--worse", "commit"], 1),
        (["--markdown", "--json"], 2),
    ],
)
def test_the_status(fit, flags, status):
    assert fit(*HISTORY, *flags).status == status


def test_a_column_holds_the_direction_and_every_output_agrees(fit):
    flags = *HISTORY, "--worse", "bad", "--fail"
    assert fit(*flags).out.splitlines()[1].startswith(f"  time: {COMMITS[26]}: level rose")
    assert f"| ` time ` | ` +29% ` | ` {COMMITS[26]}: " in fit(*flags, "--markdown").out
    groups = json.loads(fit(*flags, "--json").out)["groups"]
    assert {key: len(x["findings"]) for key, x in groups.items()} == {"time": 1, "rate": 0}
    assert len(fit(*flags, "--findings", "-").out.splitlines()) == 2


def test_one_series_and_its_saved_result(fit, command):
    ended = fit("flow.csv", "--fail", "--worse", "down", "--save", "flow.dphmm")
    assert (ended.status, "passes the limits" in ended.out) == (0, True)
    ended = command("show", "flow.dphmm", "--fail", "--since", "2020-01-31", "--markdown")
    assert (ended.status, "| ` flow ` |" in ended.out) == (3, True)


def test_a_group_that_cannot_be_read_shows_in_the_markdown(fit):
    frame = pd.read_csv("runs.csv", dtype=str)
    frame.loc[frame["bench"] == "rate", "value"] = None
    frame.to_csv("runs.csv", index=False)
    ended = fit(*HISTORY, "--worse", "down", "--fail", "--markdown")
    assert (ended.status, "1 series failed" in ended.out) == (1, True)
