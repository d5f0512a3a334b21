"""Labelled inputs: how they are paired, their order, and what they say of their source."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dphmm

N = 40
DAYS = pd.date_range("2023-03-01", periods=N + 10)
_rng = np.random.default_rng(0)
X = _rng.integers(1, 30, N + 10).astype(float)
COUNTS = _rng.poisson(X * np.where(np.arange(N + 10) < 15, 1, 6))
Y = COUNTS[:N] / X[:N]
QUARTERS = pd.period_range("2000Q1", periods=N + 10, freq="Q-MAR")
SHOP_DAYS = pd.MultiIndex.from_product([["north"], DAYS], names=["shop", "day"])
INDEXES = {
    "days": DAYS,
    "zoned": pd.date_range("2023-03-25", periods=N + 10, freq="h", tz="Europe/Paris"),
    "months": pd.period_range("2020-01", periods=N + 10, freq="M"),
    "years": pd.Index(np.arange(1950, 2000)),
    "rows": pd.RangeIndex(N + 10),
    "text": pd.Index([f"p{i}" for i in range(N + 10)]),
    "pairs": pd.MultiIndex.from_product([list("abcde"), range(10)]),
}


def fit(y, model="normal", **inputs):
    """Three draws are too few to judge convergence by, so there are no warnings about it."""
    return dphmm.fit(y, model, **inputs, noise="white", draws=3, warmup=5, threads=1, rng=0)


def outcome(y, role, other):
    model = {"exposure": "negbin", "trials": "binomial", "covariates": "regression"}.get(role)
    other = other * 20 if role == "trials" else other
    result = fit(y, model or "negbin", **{role: other})
    return result.draws["log_posterior"].tolist(), result.fitted().index.tolist()


def respelled(index, zone):
    if getattr(index, "tz", None):
        return index.tz_convert(zone).as_unit("s")
    return index.astype("Int64") if index.dtype.kind == "i" else index


@pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")
@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    kind=st.sampled_from(sorted(INDEXES)),
    role=st.sampled_from(["time", "exposure", "trials", "covariates"]),
    start=st.sampled_from([0, 5]),
    shift=st.sampled_from([0, 0, 0, -1, 3]),
    spare=st.integers(0, 2),
    shuffle=st.none() | st.integers(0, 99),
    zone=st.sampled_from(["UTC", "Asia/Kolkata", "America/Santiago"]),
)
def test_the_result_is_that_of_aligned_inputs_or_a_refusal(
    kind, role, start, shift, spare, shuffle, zone
):
    y = pd.Series(COUNTS, INDEXES[kind]).iloc[start : start + N]
    other = pd.Series(DAYS if role == "time" else X, respelled(INDEXES[kind], zone))
    aligned = other.to_numpy()[start : start + N]
    first = max(start + shift, 0)
    other = other.iloc[first : first + N + spare]
    if shuffle is not None:
        other = other.sample(frac=1, random_state=shuffle)
    if first <= start <= first + spare:
        assert outcome(y, role, other) == outcome(y, role, aligned)
    else:
        with pytest.raises(ValueError, match=f"{role}.* lacks . of y's labels"):
            outcome(y, role, other)


def test_a_sorted_column_takes_its_times_from_the_frame():
    frame = pd.DataFrame({"d": DAYS[:N], "y": Y}).sample(frac=1, random_state=0)
    assert fit(frame.sort_values("d")["y"], time=frame["d"]).changes["time"][0] == DAYS[15]


def paired(y, covariates, **inputs):
    (column,) = fit(
        y, "regression", covariates=covariates, **inputs
    )._record.series.covariates.values()
    return column


@pytest.mark.parametrize(
    ("own", "other"),
    [
        (DAYS, pd.Index(DAYS.date)),
        (DAYS, DAYS.strftime("%Y-%m-%d")),
        (DAYS, DAYS.astype("timestamp[us][pyarrow]")),
        (DAYS, pd.CategoricalIndex(DAYS)),
        (INDEXES["months"], INDEXES["months"].to_timestamp(how="end")),
        (INDEXES["years"], INDEXES["years"].astype(float)),
        (INDEXES["years"], INDEXES["years"].astype(str)),
        (INDEXES["years"], pd.period_range("1950", periods=N + 10, freq="Y")),
        (INDEXES["years"].astype(str), pd.date_range("1950", periods=N + 10, freq="YE")),
        (QUARTERS, QUARTERS.astype(str)),
        (DAYS, DAYS.strftime("%Y%m%d")),
        (DAYS, DAYS.tz_localize("Pacific/Auckland")),
        (pd.Index(np.arange(N + 10) * 0.1), pd.Index(np.arange(N + 10) / 10)),
        (SHOP_DAYS, SHOP_DAYS.swaplevel()),
        (SHOP_DAYS, DAYS.rename("day")),
        (DAYS, pd.MultiIndex.from_arrays([DAYS])),
    ],
)
def test_labels_match_in_any_spelling(own, other):
    for first, second in ((own, other), (other, own)):
        y, x = pd.Series(Y, first[:N]), pd.Series(X, second).iloc[::-1]
        np.testing.assert_array_equal(paired(y, x), X[:N])


def test_times_with_and_without_a_zone_are_not_paired_out_of_step():
    hours = pd.date_range("2023-06-01", periods=N + 20, freq="h", tz="Europe/Paris")
    for naive in (hours.tz_localize(None), hours.tz_convert(None)):
        for own, other in ((hours, naive), (naive, hours)):
            for rows in (other[:N][::-1], other[20:]):
                with pytest.raises(ValueError, match="only one of the two has a time zone"):
                    paired(pd.Series(Y, own[:N]), pd.Series(X[:N], rows))


@pytest.mark.parametrize(
    ("own", "other"),
    [
        (DAYS[:N], pd.RangeIndex(N)),
        (DAYS[:N], DAYS[:N] + pd.Timedelta(days=365)),
        (DAYS[:N], DAYS[:N].tz_localize("UTC")),
        (DAYS[:N], pd.RangeIndex(2000, 2000 + N)),
        (INDEXES["zoned"][:N], INDEXES["zoned"][:N].tz_convert("Asia/Tokyo").tz_localize(None)),
        (INDEXES["zoned"][:N].tz_localize(None), INDEXES["zoned"][:N].tz_convert("UTC")),
        (pd.Index(np.linspace(0, 1, N)), pd.RangeIndex(N)),
        (pd.RangeIndex(N), pd.Index(np.arange(N) / 2)),
        (pd.Index(np.arange(N) // 2), pd.Index(np.arange(N) // 2, "Int64")),
        (pd.Index(np.arange(N) % 20), pd.RangeIndex(N)),
        (pd.Index(np.arange(N) * 0.1), pd.Index(np.arange(N) / 10)),
    ],
)
def test_labels_that_agree_or_are_unrelated_pair_by_position(own, other):
    np.testing.assert_array_equal(paired(pd.Series(Y, own), pd.Series(X[:N], other)), X[:N])


def test_time_labels_an_array_but_row_numbers_are_not_times():
    np.testing.assert_array_equal(paired(Y, pd.Series(X, DAYS)[::-1], time=DAYS[:N]), X[:N])
    np.testing.assert_array_equal(paired(Y, pd.Series(X[:N]), time=np.arange(1, N + 1)), X[:N])


def test_labels_that_settle_nothing_are_refused():
    x = pd.Series(X, DAYS)[:N]
    with pytest.raises(ValueError, match="2023-03-01 00:00:00 more than once"):
        paired(pd.Series(Y, DAYS[:N]), pd.concat([x, x[:1]]))
    with pytest.raises(ValueError, match="in another order"):
        paired(Y, {"a": x, "b": x[::-1]})


def test_a_forecast_of_fractional_times_takes_a_longer_table():
    x = pd.Series(X, np.arange(N + 10) * 0.1)
    result = fit(pd.Series(Y, x.index[:N]), "regression", covariates=x)
    by_label, by_position = (result.forecast(10, covariates=c) for c in (x, X[N:]))
    pd.testing.assert_frame_equal(by_label, by_position)


@pytest.mark.parametrize("index", [DAYS, INDEXES["zoned"], INDEXES["years"], INDEXES["rows"]])
def test_a_forecast_pairs_its_inputs(index):
    x = pd.DataFrame({"x": X}, respelled(index, "Asia/Tokyo"))
    result = fit(pd.Series(2 * X + np.sin(X), index).iloc[:N], "regression", covariates=x)
    expected = result.forecast(4, covariates=X[N : N + 4])
    future = x.iloc[N : N + 4]
    for covariates in (x, future[::-1], future.reset_index(drop=True)):
        pd.testing.assert_frame_equal(result.forecast(4, covariates=covariates), expected)
    if not isinstance(index, pd.RangeIndex):
        with pytest.raises(ValueError, match="lacks 1 of the forecast's labels"):
            result.forecast(4, covariates=x.iloc[N + 1 : N + 5])


@pytest.mark.parametrize(
    ("index", "time"),
    [
        (range(N), np.arange(1, N + 1)),
        (range(N), INDEXES["text"][:N]),
        (np.r_[1, 0, 2:N], None),
    ],
)
def test_a_forecast_does_not_take_row_numbers_for_times(index, time, tmp_path):
    result = fit(pd.Series(Y, index), "regression", covariates=X[:N], time=time)
    result.save(tmp_path / "fit")
    future = pd.Series(X[N : N + 4], range(N - 1, N + 3))
    expected = result.forecast(4, covariates=future.to_numpy())
    for each in (result, dphmm.load(tmp_path / "fit")):
        pd.testing.assert_frame_equal(each.forecast(4, covariates=future), expected)


def test_a_forecast_of_times_with_holidays_takes_more():
    x = pd.Series(X[:-2], DAYS.delete([9, N + 2]))
    result = fit(pd.Series(Y, x.index[:N]), "regression", covariates=x)
    by_label, by_position = (result.forecast(3, covariates=c[N : N + 3]) for c in (x, X))
    pd.testing.assert_frame_equal(by_label, by_position)


def test_an_xarray_is_labelled_by_its_coordinate():
    xarray = pytest.importorskip("xarray")
    y, x = (xarray.DataArray(v[:N], {"day": DAYS[:N]}) for v in (Y, X))
    assert fit(y).changes["time"][0] == DAYS[15]
    assert fit(xarray.DataArray(Y, {"day": ("i", DAYS[:N])}, "i")).changes["time"][0] == DAYS[15]
    assert fit(xarray.DataArray(Y)).changes["time"][0] == 15
    for covariates in (x[::-1], x[::-1].expand_dims("k", 1), x[::-1].to_dataset(name="x")):
        np.testing.assert_array_equal(paired(y, covariates), X[:N])


STATIONS = np.random.default_rng(0).normal(size=(3, N)) + np.outer([0, 9, 0], np.arange(N) >= 15)
QUICK = {"model": "normal", "draws": 3, "rng": 0}


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("along", "coordinates", "time", "label"),
    [
        ("time", {"time": DAYS[:N], "opened": ("station", DAYS[:3])}, None, DAYS[15]),
        ("time", {}, None, 15),
        ("obs", {"obs": DAYS[:N]}, None, DAYS[15]),
        ("obs", {"when": ("obs", DAYS[:N])}, None, DAYS[15]),
        ("obs", {}, "obs", 15),
        ("obs", {"obs": np.arange(N) + 100}, "obs", 115),
        ("obs", {"obs": np.arange(N) + 100, "km": ("obs", np.arange(N) / 2)}, "km", 7.5),
    ],
)
def test_an_xarray_is_fitted_along_its_time(along, coordinates, time, label, transposed):
    xarray = pytest.importorskip("xarray")
    y = xarray.DataArray(STATIONS, coordinates | {"station": list("abc")}, ("station", along))
    y = y.T if transposed else y
    changes = dphmm.fit(y, time=time, **QUICK).changes
    assert changes[["index", "time", "column"]].to_numpy().tolist() == [[15, label, "b"]]
    assert dphmm.fit(y.sel(station=["b"]), time=time, **QUICK).changes["time"][0] == label
    for many in (y, {name: y.sel(station=name) for name in "abc"}):
        fits = dphmm.fit_many(many, time=time, **QUICK)
        assert [fit.n for fit in fits.values()] == [N] * 3
        assert fits["b"].changes["time"].tolist() == [label]


def test_an_xarray_that_does_not_show_its_time():
    xarray = pytest.importorskip("xarray")
    y = xarray.DataArray(STATIONS.T, dims=("row", "station"))
    assert dphmm.fit(y, **QUICK).changepoints.tolist() == [15]
    for other in (y.assign_coords(opened=("station", DAYS[:3])), y.rename(station="lead_time")):
        assert dphmm.fit(other, **QUICK).changepoints.tolist() == [15]
    with pytest.raises(ValueError, match=r"names no dimension.*'row', 'station'"):
        dphmm.fit(y, time="day")
    with pytest.raises(TypeError, match="which way its series run"):
        dphmm.fit_many(y)


def test_covariates_in_an_xarray_follow_its_time():
    xarray = pytest.importorskip("xarray")
    x = xarray.DataArray([X[::-1]], {"day": DAYS[::-1]}, ("k", "day"))
    np.testing.assert_array_equal(paired(pd.Series(Y, DAYS[:N]), x), X[:N])


@pytest.mark.parametrize("container", [np.ma.asarray, list])
def test_masked_covariates_are_missing(container):
    x = np.ma.masked_greater(np.column_stack([X, X[::-1]])[:N], 25)
    masked, filled = (fit(Y, "regression", covariates=c) for c in (container(x), x.filled(np.nan)))
    np.testing.assert_array_equal(masked.draws["log_posterior"], filled.draws["log_posterior"])


SPELLINGS = {
    "pandas": lambda rows: DAYS[rows],
    "zoned": lambda rows: INDEXES["zoned"][rows],
    "arrow": lambda rows: DAYS[rows].astype("timestamp[us][pyarrow]"),
    "periods": lambda rows: INDEXES["months"][rows],
    "durations": lambda rows: DAYS[rows] - DAYS[0],
    "dates": lambda rows: list(DAYS[rows].date),
    "old dates": lambda rows: [dt.date(1000 + row, 1, 1) for row in rows],
    "polars": lambda rows: pl.Series(list(DAYS[rows].date)),
    "text": lambda rows: list(DAYS[rows].strftime("%Y-%m-%d")),
    "compact text": lambda rows: list(DAYS[rows].strftime("%Y%m%d")),
    "slashes": lambda rows: list(DAYS[rows].strftime("%Y/%m/%d")),
    "zoned text": lambda rows: [time.isoformat() for time in INDEXES["zoned"][rows]],
    "quarters": lambda rows: [f"{2000 + row // 4}Q{row % 4 + 1}" for row in rows],
    "years": lambda rows: rows + 1950,
}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_times_out_of_order_are_pointed_out(spell):
    assert fit(Y, time=spell(np.arange(N))).n == N
    for rows, place in ((np.arange(N)[::-1], 1), (np.r_[0:10, 20:30, 10:20, 30:N], 20)):
        for y, time in ((Y, spell(rows)), (pd.Series(Y, list(spell(rows))), None)):
            with pytest.warns(UserWarning, match=f"time runs backwards at index {place},"):
                fit(y, time=time)


def test_row_numbers_and_names_have_no_order():
    for index in (np.arange(N)[::-1], INDEXES["text"][:N], [str(9000 - i) for i in range(N)]):
        assert fit(pd.Series(Y, index)).changepoints[0] == 15


@pytest.mark.parametrize("time", [None, False])
def test_the_account_of_a_file_is_shown_only_while_it_is_true(time):
    text = pd.DataFrame({"day": DAYS[:N], "y": Y}).to_csv(index=False)
    read = dphmm.read_series(io.StringIO(text), time=time)
    assert "40 values" in fit(read.copy()).summary()
    edited = read.copy()
    edited.iloc[3] = 0
    for other in (read[5:], read.diff(), read * 2, edited, read.set_axis(DAYS[10:])):
        assert "Read" not in fit(other).summary()
    assert "Read" not in fit(pd.concat({"north": read})).summary()
