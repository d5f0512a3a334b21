"""dphmm watch --group, and a state that is safe with or without it."""

import io
import itertools
import json
import os
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._cli import main
from dphmm._fleet import journal, packs, session
from dphmm._storage import locked

MINUTES = pd.date_range("2024-01-01", periods=400, freq="min")
STATE, GROUP = ("--state", "state"), ("--group", "host")
HISTORY = ("--history", "past.csv", "--seed", "0", "--draws", "100")
HEADER = "time,host,v"
NOISE = np.random.default_rng(0).normal(size=(400, 4))


def lines(rows, hosts=range(3), raised=(1,)):
    """Those `raised` are higher from point 150 to 170."""
    return [
        f"{MINUTES[t]},h{h},{10 * h + NOISE[t, h] + 9 * (h in raised and 150 <= t < 170):.2f}"
        for t in rows
        for h in hosts
    ]


def alarms(out, *names):
    return [tuple(json.loads(line)[name] for name in names) for line in out.splitlines()]


@pytest.fixture
def watch(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PYTHONPATH", str(Path(dphmm.__file__).parents[1].resolve()))
    monkeypatch.chdir(tmp_path)
    Path("past.csv").write_text("\n".join([HEADER, *lines(range(120))]))

    def run(given, *flags, chunk=1 << 16):
        data = io.BytesIO("\n".join(given).encode())
        source = types.SimpleNamespace(read1=lambda _: data.read(chunk))
        monkeypatch.setattr("sys.stdin", types.SimpleNamespace(fileno=data.fileno, buffer=source))
        return main(["watch", *flags]), *capsys.readouterr()

    return run


def started(*flags):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-m", "dphmm", "watch", *flags], text=True, **pipes)


def send(process, given):
    process.stdin.write("".join(line + "\n" for line in given))
    process.stdin.flush()


@pytest.mark.parametrize("history", [(), HISTORY], ids=["cold", "history"])
def test_hosts_are_kept_apart(watch, history):
    given, flags = lines(range(200), range(4), raised=(1, 3)), (*GROUP, *history, *STATE, "--json")
    (first, early, _), (status, late, err) = (
        watch([HEADER, *x], *flags) for x in (given[:642], given)
    )
    assert (first, status) == (0, 0) and "passed over 642 lines" in err
    assert sorted(alarms(early + late, "key", "index", "recovers")) == [
        (key, *each) for key in ("h1", "h3") for each in [(150, None), (170, 150)]
    ]
    assert list(json.loads(late.splitlines()[0]))[11:13] == ["covariate", "key"]
    assert [monitor.n for monitor in dphmm.load("state").values()] == [200] * 4
    assert not Path("state.journal").exists()


def test_several_columns_make_a_key(watch):
    given = [line.replace(",h", ",eu,h") for line in lines(range(160))]
    status, out, _ = watch(["time,zone,host,v", *given], "--group", "zone", *GROUP)
    assert status == 0 and out.startswith("eu,h1: 2024-01-01 02:30: level rose")


def test_worse(watch):
    given = lines(range(120, 200))
    assert watch(given, *GROUP, *HISTORY, "--worse", "down") == (0, "", "")
    single = [line.replace(",h1", "") for line in lines(range(200), [1])]
    assert watch(single, "--worse", "down") == (0, "", "")
    assert alarms(watch(single, "--worse", "up", "--json")[1], "recovers") == [(None,), (150,)]
    given = [f"{x},{'up' if 'h1' in x else 'down'}" for x in lines(range(200), raised=(1, 2))]
    Path("past.csv").write_text("\n".join([f"{HEADER},way", *given[:360]]))
    status, out, _ = watch(given[360:], *GROUP, *HISTORY, "--worse", "way", "--json")
    assert (status, alarms(out, "key", "index")) == (0, [("h1", 150), ("h1", 170)])


def test_a_key_that_stops_raises_one_alarm_over_two_runs(watch):
    flags = (*GROUP, *STATE, "--json")
    watch(
        [HEADER, *lines(range(20)), *lines(range(20, 25), [0, 2])],
        *flags,
        "--silent-after",
        "10min",
    )
    status, out, _ = watch(lines(range(25, 60), [0, 2]), *flags)
    assert (status, alarms(out, "key", "kind", "time")) == (
        0,
        [("h1", "silence", "2024-01-01T00:19:00")],
    )
    assert watch(lines(range(60, 70), [0, 2]), *flags, "--forget-after", "30min") == (0, "", "")
    assert list(dphmm.load("state")) == ["h0", "h2"]


def test_keys_beyond_the_limit_are_refused_until_it_is_raised(watch):
    status, _, err = watch([HEADER, *lines(range(5))], *GROUP, *STATE, "--max-keys", "2")
    assert status == 1 and "left out 5 lines of new keys: --max-keys is 2" in err
    assert watch(lines(range(5, 9)), *GROUP, *STATE, "--max-keys", "3") == (0, "", "")
    assert [monitor.n for monitor in dphmm.load("state").values()] == [9, 9, 4]


def test_refusals(watch):
    watch([HEADER, *lines(range(3))], *GROUP, *STATE)
    watch(["1", "2"], "--state", "one")
    for flags, words in [
        (STATE, "holds a fleet"),
        ((*GROUP, "--state", "one"), "holds one monitor"),
        (("--max-keys", "5"), "needs --group"),
        (("--worse", "high"), "takes up or down"),
        (("--silent-after", "soon"), "such as 30s"),
        ((*GROUP, "--silent-after", "1h"), "need lines with times"),
    ]:
        status, out, err = watch(["host,v", "a,1", "a,2"], *flags)
        assert status > 0 and not out and words in err


def test_a_damaged_fleet_is_refused(watch):
    watch([HEADER, *lines(range(3))], *GROUP, *STATE)
    Path("state").write_bytes(Path("state").read_bytes().replace(b'"key": "h1"', b'"key": "h7"'))
    with pytest.raises(ValueError, match="damaged"):
        dphmm.load("state")


class Kill(BaseException):
    pass


def test_kills_at_random_moments_lose_no_alarm(watch, monkeypatch, capsys):
    """Each cuts a write to the journal short. The source never sends a line that was written."""
    given = [HEADER, *lines(range(190), raised=(0, 1, 2))]
    del given[3 + 3 * 175 :: 3]
    flags = (*GROUP, "--json", "--silent-after", "5min")
    expected = watch(given, *flags)[1].splitlines()
    rng, printed, write, kills = np.random.default_rng(0), [], journal.Journal.write, 0
    assert len(expected) == 7

    def dying(self, entry):
        if next(writes) == 0:
            self._file.write((whole := packs.packed(entry))[: rng.integers(len(whole))])
            raise Kill
        write(self, entry)
        del given[1 : 1 + len(entry.tree.get("keys", ()))]

    monkeypatch.setattr(journal.Journal, "write", dying)
    monkeypatch.setattr(session, "_BETWEEN_SAVES", 1e9)
    while True:
        writes = itertools.count(-rng.integers(12))
        try:
            printed += watch(given, *flags, *STATE, chunk=400)[1].splitlines()
            break
        except Kill:
            printed += capsys.readouterr().out.splitlines()
            kills += 1
    assert kills > 5
    assert set(printed) == set(expected) and len(printed) <= len(expected) + kills


def test_a_second_watcher_is_refused_until_the_first_is_killed(watch):
    given, flags = lines(range(200)), (*GROUP, *STATE, "--json")
    with started(*flags) as first:
        send(first, [HEADER, *given[:480]])
        told = first.stdout.readline()
        send(first, ["a bad line"])
        assert "line 482" in first.stderr.readline()
        status, _, err = watch(given, *flags)
        first.kill()
    assert status == 1 and "in use by another dphmm watch" in err
    status, out, _ = watch(given[480:], *flags)
    assert (status, alarms(told + out, "index")) == (0, [(150,), (170,)])


def test_the_lock_on_windows(tmp_path, monkeypatch):
    held = []

    def locking(descriptor, mode, size):
        if held:
            raise PermissionError(13, "Permission denied")
        held.append((mode, size))

    monkeypatch.setitem(sys.modules, "msvcrt", types.SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr("dphmm._storage.lock.sys", types.SimpleNamespace(platform="win32"))
    path = str(tmp_path / "state")
    with locked(path, "taken"), pytest.raises(ValueError, match="taken"), locked(path, "taken"):
        pass
    assert held == [(2, 1)]


@pytest.mark.parametrize("group", [(), GROUP], ids=["one", "fleet"])
def test_an_input_that_falls_silent(watch, monkeypatch, capsys, group):
    given = [x if group else x.replace(",h0", "") for x in lines(range(6), [0])]
    pending, told = ["\n".join(given[:3]) + "\n", None, "\n".join(given[3:]), ""], []
    reading, writing = os.pipe()

    def read1(_):
        if (text := pending.pop(0)) is None:
            os.read(reading, 1)
            return read1(_)
        return text.encode()

    def note(alarm, as_json):
        told.append((alarm.kind, alarm.index, alarm.recovers))
        os.write(writing, b".")

    source = types.SimpleNamespace(
        fileno=io.BytesIO().fileno, buffer=types.SimpleNamespace(read1=read1)
    )
    monkeypatch.setattr("sys.stdin", source)
    monkeypatch.setattr("dphmm._cli.outputs.print_alarm", note)
    assert main(["watch", *group, "--silent-after", "0.1s"]) == 0
    os.close(reading), os.close(writing)
    assert told == [("silence", 3, None), ("silence", 3, 3)]


@pytest.fixture(params=["one", "fleet"])
def either(request, watch):
    """Runs pairs of a time and a value, and gives the monitor too."""

    def run(pairs, *flags):
        fleet = request.param == "fleet"
        given = [f"{time},{'a,' * fleet}{value}" for time, value in pairs]
        result = watch(given, *STATE, "--json", *GROUP * fleet, *flags)
        return *result, dphmm.load("state")["a"] if fleet else dphmm.load("state")

    return run


@pytest.mark.parametrize(
    ("first", "count", "cut"),
    [
        (130, 2, 140),
        (130, 2, 132),
        (130, 15, 140),
        (50, 2, 52),
        (90, 30, 125),
        (0, 3, 20),
        (1, 2, 20),
    ],
)
def test_a_clock_that_was_wrong(either, first, count, cut):
    times = [t.replace(year=2042) if 0 <= i - first < count else t for i, t in enumerate(MINUTES)]
    pairs = list(zip(times, NOISE[:190, 0] + 9 * (np.arange(190) >= 170), strict=False))
    runs = either(pairs[:cut]), either(pairs[cut:])
    assert sum("count as wrong" in run[2] and run[0] == 1 for run in runs) == 1
    assert alarms(runs[1][1], "index", "time") == [(170, "2024-01-01T02:50:00")]
    status, out, _, monitor = either(pairs)
    assert (status, out, monitor.n, monitor.last_time) == (0, "", 190, MINUTES[189])


@pytest.mark.parametrize("years", [(2042, 2043), (2030, 2042, 2099)])
@pytest.mark.parametrize(("first", "cut"), [(130, 190), (130, 132), (130, 136), (50, 56), (0, 20)])
def test_a_clock_that_was_wrong_several_times(either, years, first, cut):
    times = list(MINUTES[:200])
    for i, year in enumerate(np.repeat(years, 6 // len(years)), first):
        times[i] = times[i].replace(year=year)
    pairs = list(zip(times, NOISE[:200, 0] + 9 * (np.arange(200) >= 170), strict=True))
    runs = either(pairs[:cut]), either(pairs[cut:])
    assert sum("count as wrong" in run[2] and run[0] == 1 for run in runs) == 1
    assert alarms(runs[0][1] + runs[1][1], "index", "time") == [(170, "2024-01-01T02:50:00")]
    status, out, _, monitor = either(pairs)
    assert (status, out, monitor.n, monitor.last_time) == (0, "", 200, MINUTES[199])


def test_a_return_keeps_the_true_gap_before_it(either):
    times = [*range(20), *range(5000, 5005), 900_000, 900_001, *range(5007, 5010)]
    _, _, err, monitor = either((time, 1) for time in times)
    assert "from 900000 to 900001 count as wrong" in err
    assert list(monitor._state.learning.kept.labels) == [*range(20), *range(5000, 5010)]


@pytest.mark.parametrize(("end", "expected"), [(5, 1), (12, 0)])
def test_an_input_that_stays_behind_is_told_of_before_it_ends(watch, monkeypatch, end, expected):
    monkeypatch.setattr("dphmm._cli.arrivals._REPLAY", 0)
    for flags in (("--state", "one"), (*STATE, *GROUP)):
        watch([HEADER, *lines(range(10), [0])], *flags)
        status, _, err = watch([HEADER, *lines(range(end), [0])], *flags, chunk=60)
        assert (status, err.count("warning: so far")) == (expected, 1)


def test_lines_that_never_reach_the_last_time_fail(either):
    either([(time.replace(year=2042), 1) for time in MINUTES[:5]])
    status, _, err, _ = either([(time, 1) for time in MINUTES[5:10]])
    assert status == 1 and "no line came up to 2042-01-01 00:04" in err


@pytest.mark.parametrize("values", [[1, 2, 3, 4, 5, 6, 7, 8, 9], [0, 0, 0, 0, 0, 0, 1, 0, 0]])
@pytest.mark.parametrize("again", [0, 3, 5], ids=["from the start", "from that time", "none"])
def test_lines_that_share_the_last_time(either, values, again):
    pairs = list(zip([1, 2, 2, 3, 3, 3, 3, 4, 5], values, strict=True))
    either(pairs[:5])
    status, _, _, monitor = either(pairs[again:])
    assert (status, monitor._state.learning.kept.values.tolist()) == (0, values)


def test_a_history_may_end_within_a_time(watch):
    given = [f"{MINUTES[t // 3]},{NOISE[t, 0]:.3f}" for t in range(130)]
    Path("past.csv").write_text("\n".join(["time,v", *given[:122]]))
    assert watch(given[122:], *HISTORY, *STATE)[0] == 0
    assert dphmm.load("state").n == 130


@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("time", lambda t: int(t.timestamp())),
        ("ts", lambda t: int(1000 * t.timestamp())),
        ("date", lambda t: (t - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")),
        ("at", lambda t: f"{t:%Y%m%d%H%M}"),
    ],
    ids=["unix", "milliseconds", "spreadsheet", "digits"],
)
def test_a_cold_fleet_reads_numbers_as_the_dates_that_a_file_would(watch, name, spell):
    rows = [(t, h) for t in range(45, 90) for h in "ab" if h == "a" or t < 55]
    given = [f"{name},host,v", *(f"{spell(MINUTES[t])},{h},{NOISE[t, 0]:.2f}" for t, h in rows)]
    flags = (*GROUP, *STATE, "--json", "--silent-after", "10min")
    assert watch(given[:28], *flags) == (0, "", "")
    status, out, _ = watch(given[28:], *flags)
    assert (status, alarms(out, "key", "time")) == (0, [("b", "2024-01-01T00:54:00")])


def test_a_counter_stays_one_in_a_fleet(watch):
    given = ["date,host,v", *(f"{t},a,1.5" for t in range(9990, 10_020))]
    assert watch(given[:20], *GROUP, *STATE) == watch(given[20:], *GROUP, *STATE) == (0, "", "")
    assert dphmm.load("state")["a"].last_time == 10_019


def test_a_refused_run_leaves_no_state_in_the_way_of_its_advice(watch):
    given = [HEADER, *lines(range(20))]
    status, _, err = watch(given, *STATE)
    assert status == 1 and "--group 'host'" in err
    assert watch(given, *GROUP, *STATE) == (0, "", "")
    assert len(dphmm.load("state")) == 3


def test_a_state_keeps_its_groups(watch):
    given = ["time,zone,host,v", *(line.replace(",h", ",eu,h") for line in lines(range(9)))]
    watch(given[:10], "--group", "zone", *GROUP, *STATE)
    for flags in GROUP, (*GROUP, "--group", "zone"):
        status, _, err = watch(given, *flags, *STATE)
        assert status == 1 and "made with --group 'zone' --group 'host'" in err
    assert watch(given, "--group", "2", "--group", "HOST", *STATE)[0] == 0
    assert [monitor.n for monitor in dphmm.load("state").values()] == [9] * 3


def test_a_fleet_from_python_goes_on_if_its_keys_are_text(watch):
    fleet = dphmm.Fleet()
    fleet.update([1.0, 2.0], "7", MINUTES[:2])
    fleet.save("state")
    given = [HEADER, f"{MINUTES[2].timestamp():.0f},7,3"]
    assert watch(given, *GROUP, *STATE) == (0, "", "")
    assert dphmm.load("state")["7"].last_time == MINUTES[2]
    fleet.update(1.0, 7, MINUTES[2])
    fleet.save("state")
    status, _, err = watch(given, *GROUP, *STATE)
    assert status == 1 and "has the key 7, but" in err


@pytest.mark.parametrize("pause", [0, 200])
def test_a_full_fleet_of_dead_keys_makes_room(watch, pause):
    given = [HEADER, *lines(range(20), [0, 1]), *lines(range(20 + pause, 60 + pause), [2, 3])]
    status, _, err = watch(given, *GROUP, *STATE, "--max-keys", "2", "--forget-after", "10min")
    counts = {key: monitor.n for key, monitor in dphmm.load("state").items()}
    assert status == 1 and "--max-keys is 2" in err
    assert list(counts) == ["h2", "h3"] and 28 <= counts["h2"] <= 30


def test_a_key_that_is_forgotten_first_raises_its_alarms(watch):
    given = [HEADER, *lines(range(160), [0, 1]), *lines(range(160, 200), [0])]
    status, out, _ = watch(given, *GROUP, "--forget-after", "10min", "--json")
    assert (status, alarms(out, "key", "index")) == (0, [("h1", 150)])


@pytest.mark.parametrize("group", [(), GROUP], ids=["one", "fleet"])
def test_an_empty_input_fails_unless_there_are_points_already(watch, group):
    status, _, err = watch([], *group, *STATE)
    assert status == 1 and "no line of data" in err
    assert watch([HEADER, *lines(range(3), [0])], *group, *STATE) == (0, "", "")
    assert watch([], *group, *STATE) == (0, "", "")


@pytest.mark.parametrize("first", ["h0,5.2", "59,h0,5.2", "starting,"])
@pytest.mark.parametrize("chunk", [9, 1000])
def test_a_stray_first_line_does_not_spoil_a_fleet(watch, first, chunk):
    status, _, err = watch([first, *lines(range(9))], *GROUP, *STATE, chunk=chunk)
    assert status == 1 and err.count("left out") == 1 and "line 1 is left out" in err
    assert [monitor.n for monitor in dphmm.load("state").values()] == [9] * 3


@pytest.mark.parametrize(("top", "end"), [(["sep=,"], ""), ([], ",")], ids=["sep", "last comma"])
def test_a_spreadsheets_export(watch, top, end):
    given = top + [line + end for line in [HEADER, *lines(range(9))]]
    assert watch(given, *GROUP, *STATE) == (0, "", "")
    assert [monitor.n for monitor in dphmm.load("state").values()] == [9] * 3


def test_a_backlog_that_is_gathered_raises_the_same_alarms(watch, monkeypatch):
    given = [HEADER, *lines(range(180), raised=(0, 1)), *lines(range(180, 200), [0, 2])]
    flags = (*GROUP, "--json", "--silent-after", "5min")
    expected = sorted(watch(given, *flags, chunk=100)[1].splitlines())
    monkeypatch.setattr("dphmm._cli.arrivals._BACKLOG", 100)
    status, out, _ = watch(given, *flags, chunk=100)
    assert (status, len(expected), sorted(out.splitlines())) == (0, 5, expected)
