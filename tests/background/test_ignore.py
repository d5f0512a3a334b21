"""Points that the user leaves out count as missing, and are still kept and drawn."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dphmm
from dphmm._cli import main
from support.backgrounds import DAYS, NAMES, examples
from support.harness import fit_quietly

QUICK = {"chains": 2, "draws": 50, "rng": 0}
CLEAN = pd.Series(np.random.default_rng(0).normal(20, 1, 280) + 5 * (np.arange(280) >= 200), DAYS)
OUTAGE = ("2024-02-01", "2024-02-29")
BROKEN = CLEAN.mask(CLEAN.index.month == 2, -999)


def ignored(time, ignore):
    y = np.random.default_rng(0).normal(size=len(time))
    fit = fit_quietly(y, "normal", time=time, ignore=ignore, draws=2)
    return np.flatnonzero(np.isnan(fit._record.series.values)).tolist()


@pytest.mark.parametrize("name", NAMES)
def test_the_answer_is_that_with_those_points_missing(name):
    y, _, arguments = examples()[name]
    rows = np.isin(np.arange(len(y)), [*range(40, 61), len(y) - 1])
    labels = pd.Index(arguments.get("time", range(len(y))))
    ignore = [(labels[40], labels[60]), labels[-1]]
    fit = fit_quietly(np.where(rows, -1e6, y), ignore=ignore, **arguments, **QUICK)
    expected = fit_quietly(np.where(rows, np.nan, y), **arguments, **QUICK)
    for read in (
        lambda x: x.changes,
        lambda x: x.possible_changes,
        lambda x: x.segments,
        lambda x: x.fitted(),
        lambda x: x.forecast(3),
    ):
        pd.testing.assert_frame_equal(read(fit), read(expected))
    assert "22 ignored points" in fit.summary()
    assert "Missing" not in fit.summary()


def test_it_is_saved_with_its_values_and_drawn(tmp_path):
    fit = dphmm.fit(BROKEN, ignore=OUTAGE, **QUICK)
    fit.save(tmp_path / "fit")
    again = dphmm.load(tmp_path / "fit")
    assert again.summary() == fit.summary()
    assert again.changepoints.tolist() == [200]
    np.testing.assert_array_equal(np.load(tmp_path / "fit")["series/values"], BROKEN)
    figure = again.plot(ax=Figure().subplots())
    (dots,) = figure.findobj(lambda artist: artist.get_gid() == "left out")
    assert np.isfinite(dots.get_ydata()).sum() == 29
    assert dots.axes.get_ylim()[0] > 0


def test_a_table_and_a_monitor_leave_them_out(tmp_path):
    table = pd.DataFrame({"a": BROKEN, "c": 1.0})
    table["b"] = np.where(BROKEN < 0, 1e9, np.random.default_rng(1).standard_t(3, 280))
    dphmm.fit(table, ignore=OUTAGE, **QUICK).save(tmp_path / "fit")
    fit = dphmm.load(tmp_path / "fit")
    assert fit.changepoints.tolist() == [200]
    assert fit.segments["a_mean"].tolist() == pytest.approx([20, 25], abs=0.3)
    assert abs(fit.segments["b_mean"]).max() < 0.5
    assert fit.plot(ax=Figure().subplots()).findobj(lambda artist: artist.get_gid() == "left out")
    monitor = dphmm.fit(BROKEN[:150], ignore=OUTAGE, **QUICK).monitor()
    assert [alarm.index for alarm in monitor.update(BROKEN[150:])] == [200]


def test_a_change_within_them_is_reported_where_it_shows():
    fit = dphmm.fit(CLEAN.to_numpy(), ignore=(190, 209), **QUICK)
    assert fit.changepoints.tolist() == [210]
    assert fit.changes["lower"].item() < 200


AUTUMN = pd.date_range("2024-10-27", periods=9, freq="h", tz="Europe/Berlin")
HOURS = pd.date_range("2024-03-30", periods=96, freq="h", tz="Europe/Berlin")


@pytest.mark.filterwarnings("ignore:time runs backwards")
@pytest.mark.parametrize(
    ("time", "ignore", "rows"),
    [
        (range(20), 3, [3]),
        (range(20), [3, 6], [3, 6]),
        (range(20), (3, 6), [3, 4, 5, 6]),
        (range(20), [[3, 4], slice(18, None), (None, 0)], [0, 3, 4, 18, 19]),
        (range(1990, 2010), ("1991", 1992.5), [1, 2]),
        (range(20), [], []),
        (DAYS, DAYS[[4, 9]], [4, 9]),
        (DAYS, [dt.date(2024, 1, 2), np.datetime64("2024-01-04"), "2031-01-01"], [1, 3]),
        (DAYS, "2024-02", list(range(31, 60))),
        (HOURS, "2024-03-31", list(range(24, 47))),
        (HOURS, ("2024-03-30 05:00", pd.Timestamp("2024-03-30 05:00", tz="UTC")), [5, 6]),
        (pd.period_range("2020-01", periods=30, freq="M"), 2021, list(range(12, 24))),
        (pd.to_timedelta(range(20), "s"), ("2s", "3s"), [2, 3]),
        (list("abc") * 3, "a", [0, 3, 6]),
        (pd.MultiIndex.from_product([[1, 2], list("abc")]), [(1, "b"), (2, "a")], [1, 3]),
        (np.arange(9) + 17 * 10**17, "1700000000000000005", [5]),
        ([3, 1, 2, 5, 4], (1, 3), [0, 1, 2]),
        (AUTUMN, AUTUMN[2], [2]),
        (AUTUMN, "2024-10-27 02:00", [2, 3]),
        (np.repeat(list("qwertyuiop"), 2), [("w", "e"), "p"], [2, 3, 4, 5, 18, 19]),
    ],
)
def test_labels_and_spans(time, ignore, rows):
    assert ignored(time, ignore) == rows


@pytest.mark.parametrize(
    ("time", "ignore", "error", "message"),
    [
        (DAYS, "2024-13-01", ValueError, "'2024-13-01' is not among the series' labels"),
        (DAYS, "01.02.2024", ValueError, "write it as those are written"),
        (DAYS, "202402", ValueError, "write it as those are written"),
        (DAYS, dict([OUTAGE]), TypeError, "for a dict"),
        (DAYS, (3, 6), ValueError, "3 to 6 is not among.*run from 2024-01-01"),
        (DAYS, OUTAGE[::-1], ValueError, "runs backwards"),
        (DAYS, DAYS.month == 2, TypeError, r"y.index\[mask\]"),
        (range(20), "2024-01-01", ValueError, "is not among"),
        (range(20), [(1, 2, 3)], TypeError, "pairs of a first and a last"),
        (range(20), (None, 50), ValueError, "ignore leaves no value"),
        (list("abcdefgh"), "z", ValueError, "'z' is not among"),
    ],
)
def test_refusals(time, ignore, error, message):
    with pytest.raises(error, match=message):
        ignored(time, ignore)


def test_naming_no_point_is_warned_of():
    with pytest.warns(UserWarning, match="ignore names none of the 280 points"):
        dphmm.fit(CLEAN, ignore="2023-02", rng=0)


def test_a_batch_resumes_only_with_the_same_spans(tmp_path):
    def fit_many(ignore):
        return dphmm.fit_many({"a": BROKEN}, ignore=ignore, directory=tmp_path, **QUICK)

    for _ in range(2):
        assert fit_many(OUTAGE)["a"].changepoints.tolist() == [200]
    with pytest.raises(ValueError, match="ignore"):
        fit_many(DAYS[3])


def test_the_flag(tmp_path, capsys):
    BROKEN.rename("v").rename_axis("day").to_csv(tmp_path / "a.csv")
    flags = ["--ignore", "2024-02-01..2024-02-28", "--ignore", "2024-02-29", "--missing", "none"]
    assert main(["fit", str(tmp_path / "a.csv"), *flags, "--seed", "1", "--json"]) == 0
    assert [x["index"] for x in json.loads(capsys.readouterr().out)["changes"]] == [200]
