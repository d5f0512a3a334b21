import numpy as np
import pandas as pd
import pytest

import dphmm

QUARTERS = pd.period_range("1983Q4", periods=2, freq="Q")
MONTHS = pd.period_range("1995-12", periods=2, freq="M")
DAYS = pd.DatetimeIndex(["2020-12-31", "2021-01-02"])
CLOCKS = pd.DatetimeIndex(["2020-12-31 00:30", "2020-12-31 13:05"])


def table(*times):
    return "date,value\n" + "".join(f'"{time}",{i}.5\n' for i, time in enumerate(times))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (("1983Q4", "1984q1"), QUARTERS),
        (("1983-Q4", "Q1 1984"), QUARTERS),
        (("1995M12", "1996M01"), MONTHS),
        (("1995-12", "1996-01"), MONTHS),
        (("12/1995", "1/1996"), MONTHS),
        (("Dec-95", "Januar 1996"), MONTHS),
        (("199512", "199601"), MONTHS),
        (("2020-12-31", "2021/1/2"), DAYS),
        (("31.12.2020", "02.01.2021"), DAYS),
        (("31/12/2020", "02/01/2021"), DAYS),
        (("12/31/20", "1/2/21"), DAYS),
        (("31 Dec 2020", "Jan 2, 2021"), DAYS),
        (("20201231", "20210102"), DAYS),
        (("44196", "44198"), DAYS),
        (("2020-12-31T00:30:00", "2020-12-31 13:05"), CLOCKS),
        (("12/31/2020 12:30 AM", "12/31/2020 1:05 PM"), CLOCKS),
        (("2020-W53", "2021-W01"), pd.DatetimeIndex(["2020-12-28", "2021-01-04"])),
        (("1851.0", "1852.0"), pd.Index([1851, 1852])),
        (("1960 [YR1960]", "1961 [YR1961]"), pd.Index([1960, 1961])),
        (("0.25", "0.5"), pd.Index([0.25, 0.5])),
        ((2**60, 2**60 + 1), pd.Index([2**60, 2**60 + 1])),
    ],
)
def test_spellings(read, times, expected):
    index = read(table(*times)).index
    assert type(index) is type(expected)
    assert index.tolist() == expected.tolist()


def test_dates_keep_their_range_and_precision(read):
    assert read(table("1600-01-01", "2500-01-01")).index.year.tolist() == [1600, 2500]
    assert read(table("2020-01-01 00:00:00.000000001")).index[0].nanosecond == 1


def test_offsets_are_kept(read):
    one = read(table("2021-10-31T00:00+02:00", "2021-10-31T01:00+0200")).index
    assert str(one[0]) == "2021-10-31 00:00:00+02:00"
    several = read(table("2021-10-31T02:30+02:00", "2021-10-31T02:00+01:00")).index
    assert list(map(str, several)) == ["2021-10-31 02:30:00+02:00", "2021-10-31 02:00:00+01:00"]


def test_day_or_month_first_needs_the_option(read, refusal):
    text = table("01/01/2024", "01/02/2024")
    assert "line 3, column 'date': '01/02/2024'" in refusal(text)
    assert "dayfirst=True / --dayfirst" in refusal(text)
    assert read(text, dayfirst=True).index[1] == pd.Timestamp("2024-02-01")
    assert read(text, dayfirst=False).index[1] == pd.Timestamp("2024-01-02")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Year,Month,n\n1995,12,4\n1996,Jan,5\n", MONTHS),
        ("year,quarter,n\n1983,Q4,4\n1984,1,5\n", QUARTERS),
        ("day,month,year,n\n31,12,2020,4\n2,1,2021,5\n", DAYS),
        ("Date;Time;n\n31.12.2020;00:30;4\n31.12.2020;13:05;5\n", CLOCKS),
    ],
)
def test_a_time_spread_over_columns_is_joined(read, text, expected):
    assert read(text).to_dict() == dict(zip(expected, [4, 5], strict=True))


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (("2021-02-28", "2021-02-30"), "'2021-02-30' is not a real date"),
        (("2021-02-28 10:00", "2021-02-28 25:00"), "not a real date or time"),
        (("13/01/2024", "01/14/2024"), "'01/14/2024' is not a real date with the day first"),
        (("2009/10", "2010/11"), "fiscal year"),
        (("1995M01", "1995Q1"), "is a quarter"),
        (("2021-01-01T00:00Z", "2021-01-02T00:00"), "time zone"),
        (("2021-01-01", "2021-01-01"), "is also at line 2"),
        (("Nov-29", "Dec-29", "Jan-30"), "century"),
        (("3.5", "1.5", "2.5"), "'1.5' is out of order"),
    ],
)
def test_bad_times_are_refused_unless_ignored(read, refusal, times, words):
    assert words in refusal(table(*times))
    assert read(table(*times), time=False).tolist() == [0.5, 1.5, 2.5][: len(times)]


def test_a_whole_number_after_a_comma_is_no_fraction_of_a_second(read):
    assert read("t,n\n2020-01-01 10:00:00,123\n2020-01-01 10:00:01,456\n").tolist() == [123, 456]


def test_a_named_time_is_sorted_by(read):
    assert read("depth,n\n3.5,1\n1.5,2\n2.5,3\n", time="Depth").tolist() == [2, 3, 1]


HOURS = pd.date_range("2024-06-03", periods=72, freq="h")
USERS = np.random.default_rng(0).permutation(72) + 100


def by_value(name, times, *, ranked=None):
    frame = pd.DataFrame({name: times, "users": USERS}).sort_values("users", ascending=False)
    return frame.reset_index(drop=True).to_csv(index=bool(ranked), index_label=ranked)


@pytest.mark.parametrize("ranked", [None, "rank"])
@pytest.mark.parametrize(
    ("name", "times", "first"),
    [
        ("Date + hour (YYYYMMDDHH)", HOURS.strftime("%Y%m%d%H"), HOURS[0]),
        ("slot", HOURS.strftime("%Y%m%d%H%M"), HOURS[0]),
        ("key", pd.date_range(HOURS[0], periods=72).strftime("%Y%m%d"), HOURS[0]),
        ("ym", pd.period_range("2001-01", periods=72, freq="M").strftime("%Y%m"), "2001-01"),
        ("epoch", 1717372800 + 3600 * np.arange(72), HOURS[0]),
        ("created_at", 1717372800 + 3600 * np.arange(72), HOURS[0]),
    ],
)
def test_rows_sorted_by_value_are_put_in_order_of_time(read, name, times, first, ranked):
    series = read(by_value(name, times, ranked=ranked), "users")
    assert (series.tolist(), str(series.index[0])) == (USERS.tolist(), str(first))


@pytest.mark.parametrize("ranked", [None, "index"])
@pytest.mark.parametrize("times", [np.arange(72) + 5, [f"wk {i}" for i in range(72)]])
def test_rows_sorted_by_value_beside_unread_times_give_a_warning(read, times, ranked):
    text = by_value("Week of trial", times, ranked=ranked)
    with pytest.warns(UserWarning, match="in order of their values; if 'Week of trial' holds"):
        read(text, "users")
    assert read(text, "users", time=False).tolist() == sorted(USERS, reverse=True)


def test_dates_of_birth_do_not_reorder_the_rows(read):
    born = pd.date_range("1980", periods=72, freq="97D")[USERS[::-1] - 100].strftime("%Y%m%d")
    text = pd.DataFrame({"n": range(72), "dob": born, "users": USERS}).to_csv(index=False)
    assert read(text, "users").tolist() == USERS.tolist()


@pytest.mark.parametrize(
    ("name", "numbers"), [("run time", 4e8 + 1e7 * (USERS - 100)), ("load", 200_001 + USERS % 12)]
)
def test_large_measurements_are_no_times(read, name, numbers):
    series = read(
        pd.DataFrame({name: numbers.astype(int), "users": USERS[::-1]}).to_csv(index=False), "users"
    )
    assert series.index.equals(pd.RangeIndex(72))


@pytest.mark.parametrize(
    "spelling",
    [
        "%d.%m.%Y %H:%M",
        "%m/%d/%Y %H:%M:%S",
        "%d/%m/%y %H:%M",
        "%b %d, %Y at %H:%M",
        "%d %b %Y %I:%M %p",
    ],
)
@pytest.mark.parametrize("step", ["5min", "7h"])
@pytest.mark.parametrize("last", [None, "31.02.2021 10:00", "01.03.2021 24:00", "soon 10:00"])
def test_many_dates_are_read_as_few_are(spelling, step, last, tmp_path, monkeypatch):
    texts = list(pd.date_range("2021-02-01", periods=1100, freq=step).strftime(spelling))
    texts[-1] = last or texts[-1]
    pd.DataFrame({"time": texts, "value": np.arange(1100) % 7}).to_csv(
        tmp_path / "y.csv", index=False
    )

    def outcome():
        try:
            series = dphmm.read_series(tmp_path / "y.csv")
        except ValueError as error:
            return str(error)
        return series.index.dtype, series.index.tolist(), series.attrs["source"]

    by_parts = outcome()
    monkeypatch.setattr("dphmm._reading.cells.times._MANY", 2000)
    assert by_parts == outcome()
