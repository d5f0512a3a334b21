"""Workbooks, binary formats, and the rarer spellings of times and values."""

import datetime as dt
import gzip
import io
import sqlite3
import sys
from contextlib import closing

import pandas as pd
import pytest

from dphmm import ReadError, read_series

HOURS = pd.date_range("2024-03-01 21:00", periods=6, freq="h")
VALUES = [3.5, 1.0, 4.0, 1.5, 5.0, 9.0]


def workbook(header, rows, *, from_1904=False):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    if from_1904:
        book.epoch = openpyxl.utils.datetime.MAC_EPOCH
    for row in (header, *rows):
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("clock", [lambda t: t.time(), lambda t: dt.timedelta(hours=t.hour)])
def test_a_workbook_with_date_and_time(read, clock):
    rows = [(t.date(), clock(t), x) for t, x in zip(HOURS, VALUES, strict=True)]
    series = read(workbook(("Date", "Time", "Flow"), rows))
    assert (list(series.index), list(series)) == (list(HOURS), VALUES)


def test_a_workbooks_durations_may_pass_a_day(read):
    rows = [(2001 + i, dt.timedelta(hours=hours)) for i, hours in enumerate((23, 24, 49))]
    assert list(read(workbook(("year", "Outage"), rows)) / 3600) == [23, 24, 49]


@pytest.mark.parametrize(("from_1904", "first"), [(False, "2020-02-29"), (True, "2024-03-01")])
def test_day_numbers_follow_the_workbooks_epoch(read, from_1904, first):
    rows = [(43890 + i / 2, x) for i, x in enumerate(VALUES)]
    series = read(workbook(("Date", "Flow"), rows, from_1904=from_1904))
    assert list(series.index) == list(pd.date_range(first, periods=6, freq="12h"))


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01 12:00:00,123",
        "2024-03-01T12:00:00,123+01:00",
        "2024-03-01T12",
        "2024-03-01 1230",
        "20240301T12Z",
        "20240301T123000,5-0330",
        "2024-W09-5",
        "2024W095T12:30",
        "2024-03-01T12:00:00.1230000000",
        "2024-03-01T00:00:00+00:19:32",
    ],
)
def test_what_fromisoformat_reads(read, text):
    index = read(f"time;value\n{text};1\n{text.replace('2024', '2025')};2\n").index
    assert index[0] == dt.datetime.fromisoformat(text)


def test_a_fraction_of_a_minute_is_not_one_of_a_second(refusal):
    assert "'2024-03-01T12:30,5' is not" in refusal("time;x\n2024-03-01T12:30,5;1\n")


@pytest.mark.parametrize("rows", [5, 1500])
@pytest.mark.parametrize("dash", "-\N{EN DASH}")
def test_an_interval_goes_by_its_start(read, rows, dash):
    days = pd.date_range("2020-01-13", periods=rows)
    text = "".join(f"{day:%d.%m.%Y 00:00 {dash} %d.%m.%Y 23:59},1\n" for day in days)
    assert list(read("MTU,price\n" + text).index) == list(days)


def test_durations(read, refusal):
    text = "year,pace\n2001,5:06\n2002,--\n2003,1:02:03.5\n"
    series = read(text)
    assert series.fillna(0).tolist() == [306, 0, 3723.5]
    assert "'5:06' is 306" in series.attrs["source"]
    assert "'5:06' is not a number" in refusal(text + "2004,7\n")


@pytest.mark.parametrize("first", ["paid", "refunded"])
def test_orders_with_further_lines(read, refusal, first):
    rows = (f"#{i},paid,{i}.5,2024-03-{i}\n#{i},,,2024-03-{i}\n" for i in range(10, 20))
    text = "Name,Payment,Total,Created at\n" + "".join(rows).replace("paid", first, 1)
    stacked = text + "".join(f"#{i},due,1,2024-03-{i}\n" for i in range(10, 20))
    assert "told apart by 'Payment'" in refusal(stacked, "Total")
    assert list(read(text, "Total", resample="1d", aggregate="sum")) == [
        i + 0.5 for i in range(10, 20)
    ]


def test_a_comment_with_commas_between_its_names(read):
    rows = "".join(f" 2001  {month}  0.{month}5\n" for month in range(1, 7))
    series = read("% Year, Month,  Anomaly\n" + rows)
    assert str(series.index[-1]) == "2001-06"


def test_a_remark_after_a_column_that_is_mostly_fillers(read):
    rows = "".join(f"{2000 + i}  {i}.5  ---\n" for i in range(12))
    series = read("year  heat  sun\n" + rows + "2012  1.5  80.1  Provisional\n", "heat")
    assert len(series) == 13


def test_names_in_angle_brackets_are_not_xml(read):
    assert list(read("<DATE>\t<CLOSE>\n2024-03-01\t1\n2024-03-02\t2\n")) == [1, 2]


@pytest.mark.parametrize("kind", ["new_file", "new_stream", "zstd"])
def test_arrow_and_zstd(read, refusal, monkeypatch, kind):
    pa = pytest.importorskip("pyarrow")
    frame, buffer = pd.DataFrame({"time": HOURS, "flow": VALUES}), io.BytesIO()
    if kind == "zstd":
        buffer.write(pa.compress(frame.to_csv(index=False).encode(), "zstd", asbytes=True))
    else:
        table = pa.table(frame)
        with getattr(pa.ipc, kind)(buffer, table.schema) as writer:
            writer.write(table)
    series = read(data := buffer.getvalue())
    assert (list(series.index), list(series)) == (list(HOURS), VALUES)
    assert "not a readable" in refusal(data[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "needs pyarrow" in refusal(data)


def loader(path, kind):
    """The line of Python that the refusal gives."""
    with pytest.raises(ReadError, match=f"is {kind}, which is not read") as caught:
        read_series(path)
    return str(caught.value).rpartition(" with ")[2]


def test_sqlite_is_named(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "a.db")) as database:
        pd.DataFrame({"x": VALUES}).to_sql("your_table", database)
    line = loader(path, "an SQLite database")
    assert line == f"pandas.read_sql('SELECT * FROM your_table', sqlite3.connect({str(path)!r}))"


@pytest.mark.parametrize("head", ["", "<?xml version='1.0'?>\n"])
def test_xml_is_named(tmp_path, head):
    (path := tmp_path / "a").write_text(f"{head}<rows><r><x>1</x></r><r><x>2</x></r></rows>")
    assert list(eval(loader(path, "XML"), {"pandas": pd})["x"]) == [1, 2]


@pytest.mark.parametrize("start", [b"CDF\x01", b"\x89HDF\r\n\x1a\n"])
def test_netcdf_is_named(tmp_path, start):
    (path := tmp_path / "a").write_bytes(start + bytes(40))
    assert loader(path, "a NetCDF or HDF5 file") == f"xarray.open_dataset({str(path)!r})"


def test_the_loader_is_given_no_path_that_it_cannot_open(tmp_path, monkeypatch):
    content = b"SQLite format 3\0" + bytes(40)
    (tmp_path / "a.db").write_bytes(content)
    (tmp_path / "a.db.gz").write_bytes(gzip.compress(content))
    for source in (tmp_path / "a.db.gz", io.BytesIO(content)):
        assert loader(source, "an SQLite database").endswith("sqlite3.connect(path))")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert "~" not in loader("~/a.db", "an SQLite database").replace(repr(str(tmp_path))[1:-1], "")


def test_a_bare_html_table_is_a_web_page():
    page = io.StringIO(pd.DataFrame({"x": VALUES}).to_html())
    assert loader(page, "a web page").startswith("pandas.read_html")


def test_a_tag_in_a_cell_does_not_make_a_table_xml():
    rows = "".join(f"{time},{x},up<br/>\n" for time, x in zip(HOURS, VALUES, strict=True))
    assert read_series(io.StringIO("<DATE>,<CLOSE>,<NOTE>\n" + rows)).tolist() == VALUES
