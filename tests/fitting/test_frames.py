"""Frames that are not pandas'."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._series import as_index

pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")

N = 60
TIMES = pd.date_range("2024-03-30 00:00:00.000000001", periods=N, freq="h", tz="Europe/Berlin")
NOISE = np.random.default_rng(0).normal(size=(2, N))
FRAME = pd.DataFrame({"at": TIMES, "a": NOISE[0] + 9 * (np.arange(N) >= 30), "b": NOISE[1]})
QUICK = {"model": "normal", "rng": 0, "draws": 3}


@pytest.fixture(params=[pl.from_pandas, pa.Table.from_pandas, pa.RecordBatch.from_pandas])
def convert(request):
    return request.param


@pytest.mark.parametrize("columns", [["a"], ["at", "a"], ["at", "a", "b"]])
def test_a_frame_fits_as_pandas_does(convert, columns):
    ours, theirs = (dphmm.fit(x, **QUICK) for x in (convert(FRAME[columns]), FRAME[columns]))
    pd.testing.assert_frame_equal(ours.changes, theirs.changes)


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin"])
def test_times_keep_their_nanoseconds_and_zone(convert, zone):
    times = TIMES.tz_convert(zone)
    frame = convert(FRAME.assign(at=times))
    assert dphmm.fit(frame["a"], time=frame["at"], **QUICK).changes["time"][0] == times[30]
    assert as_index(frame["at"]).equals(times)


def test_dates_and_gaps(convert):
    days = pd.date_range("2024-01-01", periods=N).date
    frame = convert(pd.DataFrame({"day": days, "a": FRAME["a"].round().astype("Int64").shift()}))
    assert dphmm.fit(frame, **QUICK).changes["time"].tolist() == [days[31]]


def test_further_columns_go_by_position(convert):
    y, other = FRAME["a"].set_axis(np.arange(N) + 5), convert(FRAME[["b"]])
    fit = dphmm.fit(y, controls=other, **QUICK)
    assert fit.changepoints.tolist() == [30]
    assert len(fit.control_weights) == 1


def test_a_batch(convert):
    fits = dphmm.fit_many(convert(FRAME), time="at", **QUICK)
    assert (list(fits), fits["a"].changes["time"][0]) == (["a", "b"], TIMES[30])
    fits = dphmm.fit_many({"x": convert(FRAME)}, column="a", time="at", **QUICK)
    assert fits["x"].changes["time"][0] == TIMES[30]


def test_a_batch_takes_further_columns(convert):
    frame = convert(pd.DataFrame({"y": [3] * 30 + [40] * 30, "hours": 2.0, "b": NOISE[1]}))
    fits = dphmm.fit_many(frame, "poisson", exposure="hours", controls="b", rng=0, draws=3)
    assert fits["y"].changepoints.tolist() == [30]


def test_declared_categories(convert):
    codes = convert(pd.DataFrame({"code": pd.Categorical(["200"] * 30 + ["500"] * 30)}))["code"]
    assert dphmm.fit(codes, rng=0, draws=3).model.name == "categorical"


def test_bad_frames(convert):
    with pytest.raises(TypeError, match="column 'b' has text"):
        dphmm.fit(convert(FRAME.assign(b="kg")), **QUICK)
    with pytest.raises(TypeError, match="collect it first"):
        dphmm.fit(pl.from_pandas(FRAME).lazy())


def test_polars_needs_no_pyarrow():
    code = """import sys; sys.modules["pyarrow"] = None
import dphmm, polars as pl
at = pl.Series(range(40)).cast(pl.Datetime("ns", "UTC"))
print(dphmm.fit(pl.DataFrame({"at": at, "y": [0.1, 0.3] * 10 + [9.1, 9.3] * 10})).changes.time[0])
"""
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert ended.stdout.strip() == "1970-01-01 00:00:00.000000020+00:00"
