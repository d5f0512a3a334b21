"""One series, in the shapes that agencies, loggers, dashboards and finance sites give it."""

import calendar
import re

import numpy as np
import pandas as pd
import pytest

N = 36
VALUES = (np.random.default_rng(0).normal(10, 1, N) + 8 * (np.arange(N) >= 20)).round(1)
YEARS = pd.Index(range(1981, 1981 + N))
QUARTERS = pd.period_range("2001Q1", periods=N, freq="Q")
MONTHS = pd.period_range("2001-01", periods=N, freq="M")
FIRSTS = MONTHS.to_timestamp()
DAYS = pd.date_range("2020-12-10", periods=N)
HOURS = pd.date_range("2020-12-31 06:00", periods=N, freq="h")
MINUTES = pd.date_range("2020-12-31 22:00", periods=N, freq="10min")
ABBREVIATED = list(calendar.month_abbr[1:])


def lines(times, row):
    """`row` is formatted with a time `t`, its value `v`, another `w` and its position `i`."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    cases = enumerate(zip(times, VALUES, strict=True))
    return "".join(row.format(t=t, v=v, w=50 + i * 7 % 11, i=i) + "\n" for i, (t, v) in cases)


def grid(row, separator=",", cell="{}"):
    by_year = zip((2001, 2002, 2003), VALUES.reshape(3, 12), strict=True)
    return "".join(row.format(y, separator.join(map(cell.format, v))) + "\n" for y, v in by_year)


def unix(times, scale):
    return [int(t.timestamp()) * scale for t in times]


# The file, its times, and the column to name if it needs one.
SHAPES = {
    "names, units and formats": (
        '"LOG","Hut","X1","7"\n"TIMESTAMP","RECORD","Air","Wind"\n"TS","RN","Deg C","m/s"\n'
        '"","","Avg","Max"\n' + lines(HOURS, '"{t}",{i},{v},{w}'),
        HOURS,
        "Air",
    ),
    "units that are unknown": (
        "when,Air,Wind\n,warmth,gusts\n" + lines(DAYS, "{t:%F},{v},{w}"),
        DAYS,
        "air",
    ),
    "a row of field widths": (
        "# A gauge\n# 00060  Flow, 1 a day\nagency\tsite_no\tdatetime\tflow\tflow_cd\n"
        "5s\t15s\t20d\t14n\t10s\n" + lines(DAYS, "AG\t0164\t{t:%F}\t{v}\tA"),
        DAYS,
        None,
    ),
    "fields over tickers": (
        "Price,Close,Close,Open,Open\nTicker,AA,BB,AA,BB\nDate,,,,\n"
        + lines(DAYS, "{t:%F},{w},{v},{w},{w}"),
        DAYS,
        "Close BB",
    ),
    "a field over one ticker": (
        "Price,Close\nTicker,AA\nDate,\n" + lines(DAYS, "{t:%F},{v}"),
        DAYS,
        "Close",
    ),
    "annotations": (
        "#group,false,true,false,false\n#datatype,string,dateTime,dateTime,double\n"
        ",table,_start,_time,_value\n" + lines(HOURS, ",0,2020-01-01T00:00:00,{t:%FT%T},{v}"),
        HOURS,
        None,
    ),
    "a comment of names": (
        "# Gas, in 2 places\n#\n# year  mean  unc\n" + lines(YEARS, "  {t} {v:5}  {w}"),
        YEARS,
        "mean",
    ),
    "a comment of names after a tab": (
        "#\tyear\tmean\tunc\n" + lines(YEARS, "{t}\t{v}\t{w}"),
        YEARS,
        "mean",
    ),
    "percent signs for comments": (
        "% Made in 2021 from 12 stations\n% Year Month Anomaly Unc.\n"
        + lines(MONTHS, " {t.year} {t.month:3} {v:6} {w}"),
        MONTHS,
        "Anomaly",
    ),
    "comments of names and units": (
        "#YY  MM DD hh mm WDIR WSPD\n#yr  mo dy hr mn degT m/s\n"
        + lines(MINUTES, "{t:%Y %m %d %H %M} {w} {v}"),
        MINUTES,
        "WSPD",
    ),
    "a column that is named #": (
        '"Plot Title: Hut"\n"#","Date Time, GMT-05:00","Temp, °F","Stopped"\n'
        + lines(HOURS, "{i},{t:%m/%d/%y %I:%M:%S %p},{v},"),
        HOURS,
        "Temp, °F",
    ),
    "one name for date and clock": (
        "time level\n" + lines(HOURS, "{t} {v}"),
        HOURS,
        "level",
    ),
    "a header that repeats": (
        "day,level\n"
        + lines(DAYS, "{t:%F},{v}").replace("\n2021-01-01", "\nday,level\n# on, again\n2021-01-01"),
        DAYS,
        None,
    ),
    "flags and a trailing word": (
        "Nowhere\nA star, as in 9.1*, marks a guess.\n yyyy mm  tmax  sun\n         degC hours\n"
        + lines(MONTHS, " {t.year} {t.month:2} {v:5}* {w}#").replace("#\n 2003", "# Draft\n 2003"),
        MONTHS,
        "tmax",
    ),
    "a trailing word after commas": (
        "year,level\n" + lines(YEARS, "{t},{v}").replace("\n201", ",revised\n201"),
        YEARS,
        None,
    ),
    "blank cells in fixed columns": (
        "year   rain  level\n"
        + lines(YEARS, "{t}     {w}  {v:5}").replace("1990     58", "1990       "),
        YEARS,
        "level",
    ),
    "year and day number": (
        "-BEGIN-\nPlace: 1.5 2.5\n-END-\nYEAR,DOY,T2M\n"
        + lines(DAYS, "{t.year},{t.day_of_year},{v}"),
        DAYS,
        None,
    ),
    "year, day number and clock": (
        "year,jday,hhmm,flux\n" + lines(MINUTES, "{t.year},{t.day_of_year},{t:%H%M},{v}"),
        MINUTES,
        None,
    ),
    "short names down to the hour": (
        "YEAR,MO,DY,HR,T\n" + lines(HOURS, "{t.year},{t.month},{t.day},{t.hour},{v}"),
        HOURS,
        None,
    ),
    "a minimum that is not a minute": (
        "year,month,day,min\n" + lines(DAYS, "{t.year},{t.month},{t.day},{v}"),
        DAYS,
        None,
    ),
    "a date and an hour": (
        "Date,Hour,Demand\n" + lines(HOURS, "{t:%F},{t.hour},{v}"),
        HOURS,
        None,
    ),
    "a packed date and an hour": (
        "# STN,YYYYMMDD,HH,T\n" + lines(HOURS, "  260,{t:%Y%m%d},{t.hour},{v}"),
        HOURS,
        None,
    ),
    "a packed hour": (
        "ID;MESS_DATUM;TT;eor\n" + lines(HOURS, "  44;{t:%Y%m%d%H};  {v};eor"),
        HOURS,
        None,
    ),
    "a year beside its first month only": (
        ";;Index\n" + re.sub(r"\d{4}(?=;(?!Jan))", "", lines(MONTHS, "{t:%Y;%b};{v}")),
        MONTHS,
        None,
    ),
    "the name of a zone": ("t,v\n" + lines(HOURS, "{t} EST,{v}"), HOURS, None),
    "parts saved as floats": (
        "year,mo,v\n" + lines(MONTHS, "{t.year}.0,{t.month}.0,{v}"),
        MONTHS,
        None,
    ),
    "a packed day": ("STAID,DATE,TG\n" + lines(DAYS, "1,{t:%Y%m%d},{v}"), DAYS, None),
    "year and week": (
        "year,week,cases\n"
        + "".join(
            f"{t.isocalendar().year},{t.week},{v}\n"
            for t, v in zip(pd.date_range("2020-10-05", periods=N, freq="7D"), VALUES, strict=True)
        ),
        pd.date_range("2020-10-05", periods=N, freq="7D"),
        None,
    ),
    "a thirteenth month": (
        "id\tyear\tperiod\tvalue\n"
        + lines(MONTHS, "X\t{t.year}\tM{t:%m}\t{v}").replace(
            "X\t2002\tM01", "X\t2001\tM13\t9\nX\t2002\tM01"
        ),
        MONTHS,
        None,
    ),
    "a packed thirteenth month": (
        "YYYYMM,Value\n" + lines(MONTHS, "{t:%Y%m},{v}").replace("200201", "200113,99\n200201"),
        MONTHS,
        None,
    ),
    "year and month without names": (lines(MONTHS, "{t.year};{t:%m};{v};{w}"), MONTHS, 3),
    "a day without names": (lines(DAYS, "{t.year} {t.month} {t.day} {v}"), DAYS, None),
    "a day number without names": (lines(DAYS, "{t.year} {t.day_of_year} {v}"), DAYS, None),
    "three frequencies": (
        '"Title","Rate"\n"Release date","21-01-2004"\n"Notes",\n"2001","2"\n"2002","3"\n'
        '"2001 Q1","2"\n"2001 Q2","2"\n' + lines(MONTHS, '"{t:%Y %b}","{v}"').upper(),
        MONTHS,
        None,
    ),
    "years among quarters": (
        "period,gdp\n"
        + "".join(
            f"{q},{v}\n" + f"{q.year},1\n" * (q.quarter == 4)
            for q, v in zip(QUARTERS, VALUES, strict=True)
        ),
        QUARTERS,
        None,
    ),
    "a grid with totals": (
        f"Global means\nYear,{','.join(ABBREVIATED)},J-D,DJF\n" + grid("{},{},1.5,***"),
        MONTHS,
        None,
    ),
    "a grid in fixed columns": (
        f"Means\n YEAR  {'   '.join(ABBREVIATED).upper()}  ANN\n" + grid(" {}{}  9.9", "", "{:6}"),
        MONTHS,
        None,
    ),
    "a grid of numbered months": (
        f"PARAMETER,YEAR,{','.join(map(str, range(1, 13)))}\n" + grid("T2M,{}.0,{}"),
        MONTHS,
        None,
    ),
    "a grid of quarters": (
        "Year,Qtr1,Qtr2,Qtr3,Qtr4\n"
        + "".join(
            f"{2001 + i},{','.join(map(str, v))}\n" for i, v in enumerate(VALUES.reshape(9, 4))
        ),
        QUARTERS,
        None,
    ),
    "a grid with a column for each year": (
        "Month,2001,2002,2003\n"
        + "".join(
            f"{name},{','.join(map(str, v))}\n"
            for name, v in zip(ABBREVIATED, VALUES.reshape(3, 12).T, strict=True)
        ),
        MONTHS,
        None,
    ),
    "Unix seconds": ("ts,v\n" + lines(unix(HOURS, 1), "{t},{v}"), HOURS, None),
    "Unix seconds without names": (lines(unix(HOURS, 1), "{t}.0 {v}"), HOURS, None),
    "Unix milliseconds, not first": (
        "host,v,created_at\n" + lines(unix(HOURS, 10**3), "a,{v},{t}"),
        HOURS,
        None,
    ),
    "Unix nanoseconds": ("time,v\n" + lines(unix(HOURS, 10**9), "{t},{v}"), HOURS, None),
    "firsts of the month": ("Date,v\n" + lines(FIRSTS, "{t.month}/1/{t.year},{v}"), FIRSTS, None),
    "firsts with the day first": ("Date,v\n" + lines(FIRSTS, "{t:%d/%m/%Y},{v}"), FIRSTS, None),
    "a web server's times": ("t,ms\n" + lines(HOURS, "{t:%d/%b/%Y:%T},{v}"), HOURS, None),
    "a shell's times": ("t,ms\n" + lines(HOURS, "{t:%a %b %e %T %Y},{v}"), HOURS, None),
    "packed clocks": ("time,G\n" + lines(HOURS, "{t:%Y%m%d:%H%M},{v}"), HOURS, None),
    "a price beside a short volume": (
        '"Date","Price","Vol."\n' + lines(DAYS, '"{t:%b %d, %Y}","{v}","{w}.5K"'),
        DAYS,
        None,
    ),
    "a unit in every cell": ('"Time","Heat"\n' + lines(HOURS, "{t},{v} °C"), HOURS, None),
    "flags in a wide table": (
        "unit,geo\\time\t" + "\t".join(f"{year} " for year in YEARS) + "\n"
        "T,AT\t" + "\t".join(f"{v} {'p' * (i > 30)}" for i, v in enumerate(VALUES)) + "\n",
        YEARS,
        None,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_series(read, shape):
    text, times, column = SHAPES[shape]
    series = read(text, column)
    assert series.tolist() == VALUES.tolist()
    assert series.index.tolist() == times.tolist()


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ("names, units and formats", "column 'Air'"),
        ("a field over one ticker", "by column 'Date'"),
        ("a row of field widths", "Passed over 'site_no'"),
        ("a header that repeats", "2 comment or header rows (lines 24-25)"),
        ("flags and a trailing word", "Ignored 'Draft' at the end of 12 rows"),
        ("flags and a trailing word", "Ignored '*' after numbers"),
        ("three frequencies", "column 'Rate'"),
        ("three frequencies", "took the 36 monthly values and left the 2 quarterly and 2 annual"),
        ("a grid with totals", "grid of years by months, without 'J-D'"),
        ("Unix milliseconds, not first", "Unix milliseconds"),
        ("firsts of the month", "month first: only so are they evenly spaced"),
        ("a unit in every cell", "Values are in °C"),
    ],
)
def test_the_account_names_what_was_assumed(read, shape, words):
    text, _, column = SHAPES[shape]
    assert words in read(text, column).attrs["source"]


@pytest.mark.parametrize("shape", ["three frequencies", "years among quarters"])
def test_ignoring_times_does_not_join_frequencies(read, shape):
    assert read(SHAPES[shape][0], time=False).tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    "comment",
    [
        "#           date    average   long run",  # as many words as columns, with the mark
        "#           date    average  in the long",  # and without it
        "# Invented average gas record Nowhere",
        "# year average of the gas",
    ],
)
def test_a_comment_that_does_not_line_up_names_nothing(read, refusal, comment):
    text = f"{comment}\n" + lines(MONTHS, " {t.year} {t.month:3} {t.year}.{i:03} {v:6}  {w}")
    assert "no column is named 'average'" in refusal(text, "average")
    assert read(text, 4).tolist() == VALUES.tolist()


def test_a_column_of_a_grid_can_still_be_named(read):
    series = read(SHAPES["a grid with totals"][0], "Dec")
    assert series.to_dict() == dict(zip((2001, 2002, 2003), VALUES[11::12], strict=True))


def test_a_grid_without_names_is_unrolled_with_a_warning(read):
    with pytest.warns(UserWarning, match="12 columns after the year"):
        series = read(" 2001 2003\n" + grid(" {} {}", " "))
    assert series.to_dict() == dict(zip(MONTHS, VALUES, strict=True))


def test_the_last_year_of_a_grid_may_stop_short(read):
    text = SHAPES["a grid in fixed columns"][0] + " 2004   1.5   2.5\n"
    np.testing.assert_array_equal(read(text), [*VALUES, 1.5, 2.5, *[np.nan] * 10])


@pytest.mark.parametrize(
    "text",
    [
        "year,mm\n2001,3\n2002,12\n2003,1\n",
        "year,doy\n2001,3\n2002,12\n2003,1\n",
        "2001 3\n2002 12\n2003 1\n",
    ],
)
def test_a_measurement_is_not_a_part_of_the_time(read, text):
    assert read(text).to_dict() == {2001: 3, 2002: 12, 2003: 1}


def test_a_site_number_is_not_a_month(read):
    text = "".join(f"{2001 + i // 3} {1 + i % 3} {v}\n" for i, v in enumerate(VALUES))
    with pytest.warns(UserWarning, match="told apart by '2'"):
        assert isinstance(read(text, 3).index, pd.RangeIndex)


def test_the_parts_of_a_time_can_be_named(read):
    text = "a,b,c,v\n" + lines(DAYS, "{t.day},{t.month},{t.year},{v}")
    assert read(text, time="c+b+a").index.tolist() == DAYS.tolist()


@pytest.mark.parametrize("name", ["frequency", "time (ns)", "step"])
def test_large_numbers_are_unix_times_only_under_a_fitting_name(read, name):
    series = read(f"{name},v\n" + lines(unix(HOURS, 1), "{t},{v}"))
    assert series.index.tolist() == unix(HOURS, 1)


def test_a_year_of_firsts_may_also_be_twelve_days(refusal):
    assert "day or the month" in refusal("d,v\n" + "".join(f"{m}/1/2001,5\n" for m in range(1, 13)))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            "2001 1.5 7.5\n2002 2.5 Draft\n2003 3.5 6.5 Draft\n2004 1 Draft\n2005 2 3\n2006 1 2",
            "line 3 has too few",
        ),
        ("2001 1.5 7.5\n2002 2.5 * 8.5\n2003 3.5 6.5\n2004 1.5 5.5\n2005 1 2\n2006 1 2\n", "cells"),
    ],
)
def test_a_remark_hides_no_shifted_cell(refusal, rows, words):
    assert words in refusal("year a b\n" + rows, "b")


def test_a_remark_may_first_appear_far_down(read):
    text = "t v w\n" + "".join(
        f"{i} {i % 7}.5 1{' not yet checked' * (i > 600)}\n" for i in range(700)
    )
    assert read(text, "v").tolist() == [i % 7 + 0.5 for i in range(700)]


def test_serial_numbers_are_not_days_of_the_year(read):
    rows = "".join(f"2020-{i + 1:03},{i % 7}\n" for i in range(400))
    assert read("lot,v\n" + rows).index.tolist() == list(range(400))
    assert str(read("day,v\n" + rows, max_rows=9).index[-1].date()) == "2020-01-09"
    dated = "".join(f"2020-00{i},2021-03-1{i},{i % 2}\n" for i in range(1, 9))
    assert read("lot,made,v\n" + dated).index.name == "made"


def test_a_comment_may_name_the_time_in_another_language(read):
    series = read("# Datum Wert\n2020-01-01 1.5\n2020-01-02 2.5\n", "Wert")
    assert series.tolist() == [1.5, 2.5]
