from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from dphmm._cli import main


class Ended(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    """In a directory of its own: flow.csv, with one change on 2020-01-31."""
    monkeypatch.chdir(tmp_path)
    values = np.random.default_rng(0).normal(size=60).round(2) + 12 * (np.arange(60) >= 30)
    frame = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=60), "flow": values})
    frame.to_csv(Path("flow.csv"), index=False)
    return frame


@pytest.fixture
def command(capsys):
    return lambda *arguments: Ended(main(arguments), *capsys.readouterr())


@pytest.fixture
def fit(command):
    """Three draws are too few to judge convergence by, so there are no warnings about it."""
    quick = ("--model", "normal", "--seed", "1", "--draws", "3")
    return lambda file, *flags: command("fit", file, *quick, *flags)
