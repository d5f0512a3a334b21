"""`dphmm peek`, and the flags that mark out and prepare a series."""

import json
import re
from pathlib import Path

import pytest


def test_peek_shows_the_table_and_the_series(command, table):
    status, out, err = command("peek", "flow.csv")
    assert (status, err) == (0, "")
    assert "60 rows and 2 columns, with its names on line 1" in out
    assert re.search(r"1 +day +times +time +2020-01-01 +2020-01-02", out)
    assert re.search(r"2 +flow +numbers +values", out)
    assert "2020-01-01 to 2020-02-29" in out
    assert f"2020-01-05  {table['flow'][4]}" in out


def test_peek_goes_on_where_a_choice_is_needed(command, table):
    table.assign(rain=table["flow"] * 2, note="\x1b[2J").to_csv("two.csv", index=False)
    status, out, _ = command("peek", "two.csv", "--max-rows", "9")
    assert status == 0
    assert re.search(r"4 +note +text", out)
    assert "\x1b" not in out
    assert "With a guess at the flags below, it reads as:\ntwo.csv, column 'flow': 9 values" in out
    assert "name one with column= / --column" in out


@pytest.mark.parametrize(
    "times",
    [
        [f"{hour}:30" for hour in range(12)],
        [f"2020-01-{day}" if day != 16 else "soon" for day in range(10, 22)],
        [f"2020-01-1{i % 6}" for i in range(12)],
        [i * 7 % 12 for i in range(12)],
    ],
)
def test_peek_shows_the_values_whose_times_are_refused(times, command):
    rows = (f"{time},{i * 3 % 7}.5\n" for i, time in enumerate(times))
    Path("odd.csv").write_text("time,flow\n" + "".join(rows))
    status, out, _ = command("peek", "odd.csv")
    assert (status, "Try:" in out) == (0, False)
    assert "it reads as:\nodd.csv, column 'flow': 12 values" in out


def test_peek_shows_the_columns_of_a_file_with_no_series(command):
    Path("events.csv").write_text("day,who,what\n2020-01-01,a,in\n2020-01-02,b,out\n")
    status, out, err = command("peek", "events.csv")
    assert status == 1
    assert re.search(r"2 +who +text", out)
    assert "no column of values" in err


def test_a_meter_is_prepared(fit, table):
    meter = table.assign(flow=(table["flow"] + 20).cumsum().round(2))
    meter.loc[[8, 9], "flow"] = -999
    Path("meter.csv").write_text("Meter,5\n" + meter.to_csv(index=False))
    flags = "--header 2 --missing -999 --resample 2d --aggregate last --difference --json"
    tree = json.loads(fit("meter.csv", *flags.split()).out)
    assert (tree["n"], [change["time"] for change in tree["changes"]]) == (29, ["2020-01-31"])


def test_a_code_is_warned_of(fit, table):
    table.loc[8:12, "flow"] = -999
    table.to_csv("coded.csv", index=False)
    assert re.match("dphmm: warning: coded.csv: .*--missing='-999'", fit("coded.csv").err)


@pytest.mark.parametrize(
    "flags", ["--aggregate sum", "--resample 1m", "--resample 1h --no-time", "--max-rows 0"]
)
def test_wrong_flags(flags, command):
    ended = command("peek", "flow.csv", *flags.split())
    assert ended.status == 2
    assert flags.split()[0] in ended.err
