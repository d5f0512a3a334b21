"""dphmm watch."""

import io
import json
import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._cli import main

TIMES = pd.date_range("2024-01-01", periods=400, freq="h")
VALUES = (np.random.default_rng(0).normal(20, 1, 400) + 8 * (np.arange(400) // 50 == 6)).round(2)
ROWS = list(zip(TIMES, VALUES, strict=True))
HISTORY = ("--history", "past.csv", "--seed", "0")


@pytest.fixture
def watch(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PYTHONPATH", str(Path(dphmm.__file__).parents[1].resolve()))
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(ROWS[:200], columns=["at", "load"]).to_csv("past.csv", index=False)

    def run(lines, *flags):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("\n".join(lines).encode())))
        return main(["watch", *flags]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("header", "spell", "flags"),
    [
        ("", lambda t, y: f"{y}", ()),
        ("at,load", lambda t, y: f"{t},{y}\r", ()),
        ("", lambda t, y: f"{t} {y}", ()),
        ("# note", lambda t, y: f"{t.isoformat()};{y}".replace(".", ","), ()),
        ("", lambda t, y: f"{t.timestamp():.0f}\t{y}", ()),
        ("host,load,at", lambda t, y: f"a,{y},{t}", ("--column", "load", "--time", "at")),
        ("", lambda t, y: json.dumps({"at": str(t), "load": y}), ()),
    ],
)
def test_spellings(watch, header, spell, flags):
    lines = [header, *(spell(*row) for row in ROWS[200:])]
    status, out, err = watch(lines, *HISTORY, "--json", *flags)
    assert (status, err) == (0, "")
    found = [(a["index"], a["time"], a["size"] > 0) for a in map(json.loads, out.splitlines())]
    assert found == [(300, "2024-01-13T12:00:00", True), (350, "2024-01-15T14:00:00", False)]


def test_a_cold_start_leaves_out_bad_lines(watch):
    lines = [*map(str, VALUES[:250]), "oops", "inf", "NA", *map(str, VALUES[250:])]
    status, out, err = watch(lines)
    assert status == 1
    assert [line.split(" from")[0] for line in out.splitlines()] == [
        "index 301: level rose",
        "index 351: level fell",
    ]
    assert "line 251 is left out: 'oops' is not a number" in err and "line 252" in err


def test_further_columns(watch):
    rng = np.random.default_rng(0)
    trials = rng.integers(50, 99, 300)
    counts = rng.binomial(trials, 0.2 + 0.3 * (np.arange(300) >= 250))
    status, out, _ = watch(
        [f"{k},{n}" for k, n in zip(counts, trials, strict=True)], "--trials", "n"
    )
    assert (status, out.split(" from")[0]) == (0, "index 250: level rose")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--state", "past.csv"), "not a saved dphmm"),
        (("--state", "nowhere/state"), "does not exist"),
        (("--resample", "1h"), "cannot be applied"),
        (("--alpha", "3"), "needs --history"),
        (("--ignore", "3..9"), "needs --history"),
        (("--false-alarms", "3"), "rate for each point"),
    ],
)
def test_refusals(watch, flags, words):
    status, out, err = watch(["1"], *flags)
    assert status > 0 and not out and words in err


def test_it_survives_a_kill(watch):
    lines = [f"{t},{y}\n" for t, y in ROWS[200:]]
    flags = (*HISTORY, "--state", "state")
    _, expected, _ = watch(lines, *HISTORY)
    command = [sys.executable, "-m", "dphmm", "watch", *flags]
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, env=environment, **pipes) as process:
        process.stdin.write("".join(lines[:120]) + "a bad line\n")
        process.stdin.flush()
        first = process.stdout.readline()
        assert "line 121" in process.stderr.readline()
        process.kill()
    assert 300 < dphmm.load("state").n <= 320
    status, rest, err = watch(lines, *flags)
    assert (status, first + rest) == (0, expected)
    assert err.startswith("dphmm: note: passed over") and err.count("\n") == 1
    assert main(["show", "state"]) == 1


def kept():
    """The values that the monitor in the file "state" has taken while it learns."""
    return dphmm.load("state")._state.learning.kept.values.tolist()


STATE = ("--state", "state")


def test_the_decimal_mark_is_settled_once(watch):
    status, _, err = watch(["1;100,251", "2;100,25", "3;100,252"], *STATE)
    assert status == 1 and "line 1 " in err and "--decimal" in err
    assert watch(["4;100,253", "5;1.234", '{"t": 6, "y": 1.234}'], *STATE) == (0, "", "")
    assert kept() == [100.25, 100.252, 100.253, 1234, 1.234]


def test_a_history_settles_the_spelling(watch):
    days = pd.date_range("2024-01-01", periods=160).strftime("%d/%m/%Y")
    lines = [f"{day};{y:.3f}".replace(".", ",") for day, y in zip(days, VALUES, strict=False)]
    Path("days.csv").write_text("\n".join(["day;load", *lines[:152]]))
    assert watch(lines[152:155], "--history", "days.csv", *STATE) == (0, "", "")
    assert watch(lines[155:], *STATE) == (0, "", "")
    assert dphmm.load("state").last_time == pd.Timestamp("2024-06-08")
    status, _, err = watch([f"{TIMES[200]};20,251"], *HISTORY)
    assert status == 1 and "--decimal" in err


def test_a_name_in_the_history_settles_nothing(watch):
    name = "Read with a decimal comma. Dates have the day first"
    pd.DataFrame(ROWS[:200], columns=["at", name]).to_csv("past.csv", index=False)
    _, _, err = watch([f"{TIMES[200]};20,251", "10/01/2024 00:00;20"], *HISTORY)
    assert "line 1 " in err and "--decimal" in err and "line 2 " in err and "--dayfirst" in err


def test_the_day_order_is_settled_once(watch):
    _, _, err = watch(["12/01/2024,1", "13/01/2024,2", "01/02/2024,3"], *STATE)
    assert "line 1 " in err and "--dayfirst" in err
    assert (kept(), dphmm.load("state").last_time) == ([2, 3], pd.Timestamp("2024-02-01"))


@pytest.mark.parametrize("place", [0, 1, 3, 5])
def test_a_mistyped_year_is_left_out(watch, place):
    lines = [f"{2204 if k == place else 2024}-01-1{k},{k}" for k in range(6)]
    status, _, err = watch(lines, *STATE)
    assert (status, err.count("\n")) == (1, 1) and f"line {place + 1} is left out" in err
    assert kept() == [k for k in range(6) if k != place]


def test_a_long_gap_is_confirmed_by_the_next_line(watch):
    lines = ["1,1", "2,2", "3,3", "5000,4", "5001,5"]
    assert watch(lines, *STATE) == (0, "", "")
    status, _, err = watch([*lines, "5002,6"], *STATE)
    assert status == 0 and "passed over 5 lines up to 5001" in err
    assert kept() == [1, 2, 3, 4, 5, 6]


def test_a_long_gap_is_confirmed_by_the_next_run(watch):
    assert watch(["2025-01-01 00:00,20"], *HISTORY, *STATE)[0] == 1
    assert watch(["2025-01-01 01:00,20"], *HISTORY, *STATE) == (0, "", "")
    assert dphmm.load("state").n == 201


def test_a_state_says_which_settings_it_overrules(watch):
    watch(["1"], "--model", "normal", *STATE)
    assert watch(["1"], "--model", "normal", *STATE) == (0, "", "")
    _, _, err = watch(["1"], "--model", "trend", "--scale", "log", *HISTORY, *STATE)
    assert all(f"{flag} is ignored" in err for flag in ("--model", "--scale", "--history"))


@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    "bad",
    ["error", "20", "1,2\r3,4", "1," + "9" * 140_000, '{"a":' + "[" * 100_000],
    ids=["word", "cut short", "return", "long", "nested"],
)
def test_a_bad_line_spoils_no_other(watch, bad, place):
    lines = [f"2024-01-1{k},{k}" for k in range(4)]
    _, _, err = watch([*lines[:place], bad, *lines[place:]], *STATE)
    assert err.count("is left out") == 1 and kept() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("lines", "flags", "last"),
    [
        (["x0,1", "x1,2"], ["--no-time"], None),
        (['{"value":1,"host":"a"}', '{"value":2,"host":"a"}'], ["--column", "value"], None),
        (["value,time", "1,7", "2,8"], [], 8),
        (["error", "value,time", "1,7", "2,8"], [], 8),
        (["a,7,1", "a,8,2"], ["--column", "3", "--time", "2"], 8),
    ],
)
def test_fields(watch, lines, flags, last):
    assert watch(lines, *flags, *STATE)[0] == 0
    assert (kept(), dphmm.load("state").last_time) == ([1, 2], last)


def test_a_history_names_the_fields(watch):
    lines = [f"{t},{y},7" for t, y in ROWS]
    Path("wide.csv").write_text("\n".join(["at,v,w", *lines[:200]]))
    for part in (lines[200:210], lines[210:220]):
        assert watch(part, "--history", "wide.csv", "--column", "v", *STATE) == (0, "", "")
    monitor = dphmm.load("state")
    assert (monitor.n, monitor.last_time) == (220, TIMES[219])


def test_a_wild_time_does_not_silence_a_cold_monitor_after_a_restart(watch):
    assert watch([f"{t} 5" for t in range(1, 31)], "--state", "s")[0] == 0
    status, _, err = watch(["99999999 5"], "--state", "s")
    assert status == 1
    assert "no line follows on" in err
    assert watch(["31 5", "32 5"], "--state", "s")[0] == 0
    assert dphmm.load("s").last_time == 32


def numbered(first, step, rows=range(400)):
    return [f"{first + step * row},{VALUES[row]}" for row in rows]


def alarm_times(out):
    return [json.loads(line)["time"] for line in out.splitlines()]


@pytest.mark.parametrize("first", [1801010100 - 60 * 200, 2001010100 - 60 * 200])
def test_unix_times_that_also_spell_dates(watch, first):
    Path("unix.csv").write_text("\n".join(["ts,v", *numbered(first, 60, range(200))]))
    flags = ("--history", "unix.csv", "--json", *STATE)
    assert watch(numbered(first, 60, range(200, 205)), *flags) == (0, "", "")
    status, out, err = watch(numbered(first, 60, range(205, 400)), *flags)
    assert (status, err, dphmm.load("state").n) == (0, "", 400)
    expected = pd.to_datetime([first + 60 * 300, first + 60 * 350], unit="s")
    assert alarm_times(out) == [time.isoformat() for time in expected]


@pytest.mark.parametrize("cuts", [[], [1, 2, 3, 12, 13, 150]], ids=["at once", "in pieces"])
@pytest.mark.parametrize(
    ("first", "step"),
    [
        (199_990, 1),
        (200_001, 1),
        (200_011, 1),
        (20_000_101, 1),
        (1801013100, 60),
        (1801010100, 100),
        (200_001, 100),
        (200_001, 101),
        (200_001, 5000),
        (200_001, 900_000),
        (200_001, 19_800_100),
        (20_000_101, 100),
        (20_000_101, 10_000),
        (2_000_010_100, 1_000_000),
        (20_000_101_000_000, 1),
    ],
)
def test_a_cold_start_keeps_counters_as_numbers(watch, first, step, cuts):
    for start, end in pairwise([0, *cuts, 400]):
        status, out, err = watch(numbered(first, step, range(start, end)), "--json", *STATE)
        assert (status, err) == (0, "")
    assert alarm_times(out) == [first + step * 300, first + step * 350]
    assert dphmm.load("state").n == 400


@pytest.mark.parametrize("length", [150, 201])
@pytest.mark.parametrize(("first", "step"), [(200_001, 100), (20_000_101, 10_000)])
def test_a_counter_runs_past_the_dates_of_its_history(watch, first, step, length):
    Path("count.csv").write_text("\n".join(["step,v", *numbered(first, step, range(length))]))
    lines = numbered(first, step, range(length, 400))
    status, out, err = watch(lines, "--history", "count.csv", "--json", *STATE)
    assert (status, err, alarm_times(out)) == (0, "", [first + step * 300, first + step * 350])
    assert (dphmm.load("state").n, dphmm.load("state")._state.timeline.step) == (400, step)


def test_a_counter_that_shows_after_a_long_gap_goes_on(watch):
    _, _, err = watch(numbered(200_001, 100, [*range(190), *range(250, 400)]), *STATE)
    assert err.count("left out") == 1 and dphmm.load("state").n == 339


@pytest.mark.parametrize(("row", "typo"), [(10, 20240150), (40, 20249999), (51, 20240230)])
def test_a_mistyped_date_before_the_first_fit_is_only_left_out(watch, row, typo):
    days = pd.date_range("2024-01-10", periods=120)
    lines = [f"{typo if i == row else f'{day:%Y%m%d}'},{VALUES[i]}" for i, day in enumerate(days)]
    _, _, err = watch(lines, *STATE)
    assert (err.count("left out"), dphmm.load("state").last_time) == (1, days[-1])


def test_a_history_of_counters_settles_them(watch):
    Path("count.csv").write_text("\n".join(["step,v", *numbered(199_801, 1, range(200))]))
    lines = numbered(199_801, 1, range(200, 400))
    status, out, err = watch(lines, "--history", "count.csv", "--json")
    assert (status, err, alarm_times(out)) == (0, "", [200_101, 200_151])


@pytest.mark.parametrize("flags", [(), HISTORY], ids=["cold", "history"])
def test_digits_that_spell_dates_stay_dates(watch, flags):
    lines = [f"{t:%Y%m%d%H},{y}" for t, y in ROWS]
    status, out, err = watch([*lines[:250], "2024011199,20", *lines[250:]], "--json", *flags)
    assert status == 1 and "line 251 is left out: its time 2024011199 spells no date" in err
    assert alarm_times(out) == ["2024-01-13T12:00:00", "2024-01-15T14:00:00"]
