import numpy as np
import pandas as pd
import pytest
from matplotlib import dates

DAYS = pd.date_range("2020-01-01", periods=80)
HOURS = pd.date_range("2024-03-30", periods=80, freq="h", tz="Asia/Kolkata")
QUARTERS = pd.period_range("1990Q1", periods=80, freq="Q")


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (DAYS, dates.date2num(DAYS)),
        (HOURS, dates.date2num(HOURS.to_pydatetime())),
        (QUARTERS, dates.date2num(QUARTERS.to_timestamp())),
        (np.arange(1900, 1980), np.arange(1900, 1980)),
        (np.arange(80.0) ** 2, np.arange(80.0) ** 2),
    ],
)
def test_ordered_times_lie_at_their_values(quick_fit, step, ax, time, expected):
    quick_fit(step, time=time).plot("forecast", ax=ax, steps=3)
    np.testing.assert_allclose(ax.lines[0].get_xdata(), expected, rtol=1e-12)
    assert expected[-1] < ax.lines[2].get_xdata()[0] < ax.get_xlim()[1]


def test_date_objects_lie_on_a_date_axis(quick_fit, step, ax):
    quick_fit(step, time=DAYS.date).plot(ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), dates.date2num(DAYS))


def test_ticks_are_in_the_series_time_zone(quick_fit, step, ax):
    quick_fit(step, time=HOURS).plot(ax=ax)
    assert {dates.num2date(tick, HOURS.tz).minute for tick in ax.get_xticks()} == {0}
    assert "Asia/Kolkata" in ax.get_xlabel()


@pytest.mark.parametrize(
    "time",
    [
        [f"batch {i}" for i in range(80)],
        np.random.default_rng(0).permutation(80),
        DAYS[::-1],
        DAYS.insert(5, pd.NaT)[:80],
        pd.date_range("2024-01-01 12:00", periods=80, freq="us"),
        pd.period_range("0001", periods=80, freq="Y"),
        pd.MultiIndex.from_product([list("abcdefgh"), list("abcdefghij")]),
    ],
)
@pytest.mark.filterwarnings("ignore:time runs backwards")
def test_other_labels_name_their_positions(quick_fit, step, ax, time):
    quick_fit(step, time=time).plot(ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), np.arange(80))
    tick = ax.xaxis.get_major_formatter()(20)
    assert tick
    assert str(time[20]).startswith(tick)


def test_steps_beyond_text_labels_are_counted(quick_fit, step, ax):
    quick_fit(step, time=[f"batch {i}" for i in range(80)]).plot("forecast", ax=ax, steps=5)
    assert ax.xaxis.get_major_formatter()(82) == "+3"
