"""Resampling and differences."""

import io

import numpy as np
import pandas as pd
import pytest

from dphmm._reading import Options, read_columns

NAN = np.nan
LOG = """time,v,size
2024-01-01 10:05,1,10
2024-01-01 10:50,3,20
2024-01-01 11:00,8,30
2024-01-01 11:30,,40
2024-01-01 13:59,9,50
"""


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({}, [2, 8, NAN, 9]),
        ({"aggregate": "sum"}, [4, 8, NAN, 9]),
        ({"aggregate": "last"}, [3, 8, NAN, 9]),
        ({"aggregate": "count"}, [2, 1, 0, 1]),
        ({"aggregate": "last", "difference": True}, [5, NAN, NAN]),
        ({"aggregate": "sum", "difference": True}, [2, 5, NAN, NAN]),
    ],
)
def test_aggregates(read, options, values):
    series = read(LOG, "v", resample="1h", **options)
    np.testing.assert_array_equal(series, values)
    hours = pd.date_range(end="2024-01-01 13:00", periods=len(values), freq="h")
    assert (series.name, series.index.tolist()) == ("v", hours.tolist())
    assert f"{len(values)} values" in series.attrs["source"]


def test_events_are_counted_without_a_column_of_numbers(read):
    text = "time,level\n2024-01-01 10:05,info\n2024-01-01 10:05,error\n2024-01-01 12:00,info\n"
    assert read(text, resample="1h", aggregate="count").tolist() == [2, 0, 1]
    assert read(text, resample="1h", aggregate="count", where={"level": "error"}).tolist() == [1]


@pytest.mark.parametrize(
    ("interval", "starts"),
    [
        ("1w", ["2024-01-29", "2024-02-05"]),
        ("1mo", ["2024-01-01", "2024-02-01"]),
        ("1Y", ["2024-01-01"]),
    ],
)
def test_intervals_follow_the_calendar(read, interval, starts):
    series = read("day,v\n2024-01-31,1\n2024-02-04,2\n2024-02-05,3\n", resample=interval)
    assert series.index.tolist() == pd.DatetimeIndex(starts).tolist()


def test_months_are_resampled(read):
    assert read("month,v\n2020-02,1\n2020-03,2\n2020-04,4\n", resample="1q").tolist() == [1.5, 4]


def test_sizes_are_summed_only_where_there_is_a_value():
    options = Options(column="v", extras=["size"], resample="1h", aggregate="sum")
    np.testing.assert_array_equal(
        read_columns(io.StringIO(LOG), options).extras["size"], [30, 30, NAN, 50]
    )


def test_differences_come_after_order_and_codes(read):
    series = read(
        "year,v\n2005,30\n2004,20\n2003,-999\n2002,7\n2001,4\n", difference=True, missing=-999
    )
    np.testing.assert_array_equal(series, [3, NAN, NAN, 10])
    assert series.index.tolist() == [2002, 2003, 2004, 2005]


def test_a_reset_is_warned_of(read):
    with pytest.warns(UserWarning, match="fall 1 time, first at 30"):
        read("\n".join(str(i % 30) for i in range(60)), difference=True)


def test_what_cannot_be_prepared_is_refused(read, refusal):
    assert "no dates or timestamps" in refusal("1\n2\n", resample="1h")
    assert "only one value" in refusal("1\n", difference=True)
    for options, words in (
        ({"resample": "1m"}, "not an interval"),
        ({"aggregate": "sum"}, "needs resample"),
        ({"resample": "1h", "aggregate": "median"}, "aggregate"),
        ({"resample": "1h", "time": False}, "needs times"),
    ):
        with pytest.raises(ValueError, match=words):
            read(LOG, "v", **options)
    with pytest.raises(ValueError, match="longer interval"):
        read("day,v\n1700-01-01,1\n2200-01-01,2\n", resample="1ms")


def test_a_gap_in_a_meter_is_neither_a_dip_nor_a_spike(read):
    times = pd.date_range("2024-01-01", periods=24, freq="15min")
    options = {"resample": "1h", "aggregate": "sum", "difference": True}
    blank = "".join(f"{time},{'' if i == 9 else i}\n" for i, time in enumerate(times))
    assert read("time,kWh\n" + blank, **options).tolist() == [3, 4, 4, 4, 4, 4]
    absent = "".join(f"{time},{i}\n" for i, time in enumerate(times) if time.hour != 2)
    np.testing.assert_array_equal(read("time,kWh\n" + absent, **options), [3, 4, NAN, NAN, 4, 4])


@pytest.mark.parametrize(
    "text",
    [
        "time\n2024-01-01 10:05\n2024-01-01 10:06\n2024-01-01 12:00\n",
        "1704103500\n1704103560\n1704110400\n",
    ],
)
def test_a_bare_list_of_event_times_is_counted(read, text):
    assert read(text, resample="1h", aggregate="count").tolist() == [2, 0, 1]


def test_a_column_of_words_is_not_offered_as_gaps(refusal):
    message = refusal("time,level\n2024-01-01,info\n2024-01-02,error\n2024-01-03,info\n")
    assert "--aggregate count" in message
    assert "--missing" not in message
