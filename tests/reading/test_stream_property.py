"""A file that is read row by row gives the same points when its tail is streamed."""

import csv
import io
import json
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from dphmm._reading import Options, read_columns, read_groups, stream

N, HISTORY = 60, 40
DAYS = pd.date_range("2023-12-05", periods=N)
HOURS = pd.date_range("2024-10-25 02:00", periods=N, freq="h")
AUTUMN = HOURS.tz_localize("UTC").tz_convert("Europe/Berlin")
SPRING = pd.date_range("2024-03-08 08:00", periods=N, freq="h", tz="America/New_York")
MONTHS = pd.period_range("2001-01", periods=N, freq="M")
UNIX = 1_700_000_000 + 60 * np.arange(N)
TIMES = [
    ({}, {}),
    ({"step": np.arange(N)}, {}),
    ({"t": np.arange(N) / 4}, {}),
    ({"year": 1950 + np.arange(N)}, {}),
    ({"date": 45_000 + np.arange(N)}, {}),
    ({"date": 45_000 + np.arange(N) / 8}, {}),
    ({"ts": UNIX}, {}),
    ({"ts": UNIX * 1000}, {"timezone": "Asia/Tokyo"}),
    ({"ts": UNIX * 10**9 + 1}, {}),
    *(({"day": DAYS.strftime(x)}, {}) for x in ("%F", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y")),
    ({"day": DAYS.strftime("%b %d, %Y")}, {}),
    ({"day": DAYS.strftime("%Y%m%d").astype(int)}, {}),
    *(({"at": HOURS.strftime(x)}, {}) for x in ("%F %T", "%FT%T.25Z", "%m/%d/%Y %I:%M %p")),
    ({"at": [time.isoformat() for time in AUTUMN]}, {}),
    ({"at": [time.isoformat() for time in SPRING]}, {}),
    ({"at": AUTUMN.strftime("%F %T")}, {"timezone": "Europe/Berlin"}),
    ({"month": MONTHS.strftime("%b %Y")}, {}),
    ({"period": pd.period_range("2001", periods=N, freq="Q").astype(str)}, {}),
    ({"date": HOURS.strftime("%F"), "time": HOURS.strftime("%T")}, {}),
    ({"date": HOURS.strftime("%F"), "hour": HOURS.hour}, {}),
    ({"date": HOURS.strftime("%F"), "hhmm": 100 * HOURS.hour + 15}, {}),
    ({"year": MONTHS.year, "month": MONTHS.month}, {}),
    ({"year": DAYS.year, "month": DAYS.month, "day": DAYS.day}, {}),
]
NUMBERS = ["{:.2f}", "{:.0f}", "{:,.2f}", "{:.4e}", "{:.1f}%", "${:,.2f}", "{:.1f} ms", "{:.1f}K"]
REMARKS = ["fine", "a; b", "so, so", "Größe | m", 'a "b"', ""]


class Case(NamedTuple):
    top: list[str]
    rows: list[str]
    options: Options
    groups: list[str]
    encoding: str
    end: str

    def encoded(self, lines):
        return "".join(line + self.end for line in lines).encode(self.encoding)


def drawn(seed):
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    times, options = TIMES[seed % len(TIMES)]
    form, options = pick([*",;\t|", "record", "nested", "array"]), dict(options)
    hosts = pick([[None], [None], ["a", "#b;c,é"]]) if times else [None]
    spelling, gap = pick(NUMBERS), pick(["", "NA", "-999", "***"])
    marks = str.maketrans(",.", ".," if form in ";|" and rng.random() < 0.5 else ",.")
    extras, has_remark = pick([[], [], ["trials"]]), bool(times) and rng.random() < 0.3
    records = []
    for i in range(N):
        for host in hosts:
            record = {name: np.asarray(cells).tolist()[i] for name, cells in times.items()}
            value = spelling.format(rng.uniform(500, 1500)).translate(marks)
            if len(form) > 1 and spelling == NUMBERS[0]:
                value = float(value)
            is_gap = i > 2 and rng.random() < 0.1 and (times or gap)
            record |= {"host": host} if host else {}
            record |= {"Load": gap if is_gap else value}
            record |= {name: int(rng.integers(50, 99)) for name in extras}
            records.append(record | ({"note": pick(REMARKS)} if has_remark else {}))
    if has_remark and "host" not in records[0] and "timezone" in options:
        options["where"] = {"note": "*"}
    value = "main.load" if form == "nested" else "LOAD"
    options |= {"columns": (value,)} if rng.random() < 0.5 else {}
    options |= {"missing": ["-999"]} if gap == "-999" else {}
    top, rows = [], [spelled(record, form) for record in records]
    if form not in ("record", "nested"):
        titles = pick([[], ["Load of the servers", ""]]) if form != "array" else []
        top = [*titles, spelled({name: name for name in records[0]}, form)]
    encoding = pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
    groups = ["Host"] * (len(hosts) > 1)
    options = Options(**options, extras=extras)
    return Case(top, rows, options, groups, encoding, pick(["\n", "\r\n", "\r"])), rng


def spelled(record, form):
    if form == "nested":
        record = {name: x for name, x in record.items() if name != "Load"} | {
            "main": {"Load": record["Load"]},
            "tags": ["x"],
        }
    if len(form) > 1:
        return json.dumps(list(record.values()) if form == "array" else record, ensure_ascii=False)
    text = io.StringIO()
    csv.writer(text, delimiter=form, lineterminator="").writerow(record.values())
    return text.getvalue()


def points(times, values, extras):
    """Times as text, so that the offset from UTC counts too."""
    labels = [None] * len(values) if times is None else times
    labels = [float(x) if isinstance(x, float | int) else str(x) for x in labels]
    return list(zip(labels, map(repr, values.tolist()), *map(list, extras.values()), strict=True))


def by_key(readings):
    readings = readings if isinstance(readings, dict) else {None: readings}
    return {key: points(x.times, x.data, x.extras) for key, x in readings.items()}


def streamed(reader, data, rng, found, *, spell_dates):
    cuts = np.sort(rng.integers(0, len(data) + 1, rng.choice([0, 3, 30])))
    pieces = [data[start:end] for start, end in pairwise([0, *cuts, len(data)])]
    for block in [*(block for piece in pieces for block in reader.read(piece)), *reader.end()]:
        assert not block.faults
        times = block.times
        if spell_dates and times.dtype.kind == "i":  # which only a monitor tells from a counter
            times = list(map(stream.packed_time, times))
        keys = block.keys or [None] * len(block.lines)
        for key, point in zip(keys, points(times, block.values, block.extras), strict=True):
            found[key].append(point)


@pytest.mark.parametrize("seed", range(3 * len(TIMES)))
def test_a_streamed_tail_gives_the_points_of_the_whole_file(seed):
    case, rng = drawn(seed)
    file, options, groups = (
        io.BytesIO(case.encoded(case.top + case.rows)),
        case.options,
        case.groups,
    )
    whole = read_groups(file, groups, options) if groups else read_columns(file, options)
    start = len(case.rows) * HISTORY // N
    history = io.BytesIO(case.encoded(case.top + case.rows[:start]))
    past, reader = stream.read_history(history, options, groups, repr)
    found = by_key(past)
    dated = {"spell_dates": str(next(iter(found.values()))[0][0]).endswith("00:00:00")}
    restart = rng.integers(start, len(case.rows) + 1)
    for rows in (case.rows[start:restart], case.rows[restart:]):
        notes = json.loads(json.dumps({"reader": reader.saved()}))
        reader = stream.LineReader.resumed(notes, options, groups, None)
        data = case.encoded(case.top[-1:] * rng.integers(2) + rows)
        if case.encoding == "utf-16" and rng.random() < 0.5:
            data = data[2:]  # as `tail` gives it, without the byte-order mark
        streamed(reader, data, rng, found, **dated)
    assert found == by_key(whole)
