"""Paths, streams, archives, .npy, Parquet and Excel."""

import datetime as dt
import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from dphmm._reading import ReadError, read_series

TEXT = "year,n\n2001,4\n2002,5\n"


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def archive(*names):
    def save(buffer):
        with zipfile.ZipFile(buffer, "w") as file:
            for name in names:
                file.writestr(name, TEXT)

    return saved(save)


def test_paths_open_files_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "counts.CSV"
    path.write_text(TEXT)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    with path.open() as file:
        results = [read_series(source) for source in (path, str(path), file, "-")]
    assert [series.tolist() for series in results] == [[4, 5]] * 4
    names = [series.attrs["source"].split(",")[0] for series in results]
    assert names == ["counts.CSV"] * 3 + ["standard input"]


def test_sources_that_are_not_files(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_series(tmp_path / "absent.csv")
    with pytest.raises(ReadError, match="a folder"):
        read_series(tmp_path)
    with pytest.raises(TypeError, match="a path or an open file"):
        read_series([1, 2])


def test_importing_the_reader_leaves_pandas_unloaded():
    code = "import sys, dphmm._reading; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_zip_file_must_hold_one_table(read, refusal):
    assert read(archive("a.csv")).tolist() == [4, 5]
    assert "'a.csv', 'b.csv'" in refusal(archive("a.csv", "b.csv"))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_an_npy_file_can_be_rewritten_from_its_series(tmp_path, dtype):
    path, values = tmp_path / "a.npy", np.arange(100_000, dtype=dtype)
    np.save(path, values)
    series = read_series(path)
    np.save(path, series[50_000:])
    np.testing.assert_array_equal(np.load(path), values[50_000:])
    np.testing.assert_array_equal(series, values, strict=True)


@pytest.mark.parametrize(
    "write", [np.save, lambda file, x: pd.DataFrame({"x": x}).to_parquet(file)]
)
def test_the_caller_may_change_the_series(read, write):
    series = read(saved(lambda file: write(file, np.array([1.5, 7, 3]))))
    series.iloc[0] = 2
    assert series.tolist() == [2, 7, 3]


def test_npy_tables(read):
    plain = np.array([[2001, 4], [2002, 9], [2003, 5]], ">i2")
    assert read(saved(lambda f: np.save(f, plain))).to_dict() == {2001: 4, 2002: 9, 2003: 5}
    named = np.array([("2020-01-02", 4), ("2020-01-01", 5)], [("on", "M8[D]"), ("n", ">f8")])
    series = read(saved(lambda f: np.save(f, named)))
    assert series.to_dict() == {pd.Timestamp("2020-01-01"): 5, pd.Timestamp("2020-01-02"): 4}


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.zeros((2, 2, 2)), "shape (2, 2, 2)"),
        (np.zeros(0), "shape (0,)"),
        (np.array([1, np.inf]), "index 1"),
        (np.array([1j, 2]), "not a number"),
        (np.array([{}, 1], object), "not a readable .npy"),
    ],
)
def test_bad_arrays(refusal, array, words):
    assert words in refusal(saved(lambda f: np.save(f, array)))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-01", periods=3, tz="Europe/Oslo", name="when"),
        pd.period_range("2020Q1", periods=3, freq="Q", name="when"),
        pd.RangeIndex(2001, 2004),
    ],
)
@pytest.mark.filterwarnings("ignore:Dtype inference:FutureWarning")  # in pyarrow, under pandas 2
def test_parquet(read, index):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"n": pd.array([1, None, 3], "Int64"), "site": "a"}, index)
    series = read(saved(frame.to_parquet))
    np.testing.assert_array_equal(series, [1, np.nan, 3])
    assert series.index.tolist() == index.tolist()


@pytest.mark.parametrize("rows", [[4, 3, 2, 1], [7, 2, 9, 0], [1, 3, 8, 9], range(1990, 1994)])
def test_parquet_row_numbers_are_not_the_time(read, rows):
    frame = pd.DataFrame({"t": [10, 20, 30, 40], "v": [1.5, 7, 2, 9]}, rows)
    expected = {10: 1.5, 20: 7, 30: 2, 40: 9}
    assert read(saved(frame.to_parquet)).to_dict() == expected
    assert read(saved(frame.to_parquet), "v").to_dict() == expected
    assert read(saved(frame.reset_index().to_parquet), "v").to_dict() == expected
    assert read(saved(frame[["v"]].to_parquet)).tolist() == [1.5, 7, 2, 9]
    assert read(saved(frame.to_parquet), "v", time="index").index.tolist() == sorted(rows)


@pytest.mark.parametrize("dtype", ["timestamp[us]", "date32", "timestamp[s, tz=UTC]"])
@pytest.mark.parametrize("as_index", [False, True])
def test_parquet_with_arrow_dates(read, dtype, as_index):
    days = pd.Series(pd.date_range("2020-01-01", periods=3)[::-1]).astype(f"{dtype}[pyarrow]")
    frame = pd.DataFrame({"day": days, "v": pd.array([1.5, None, 2], "double[pyarrow]")})
    series = read(saved((frame.set_index("day") if as_index else frame).to_parquet))
    np.testing.assert_array_equal(series, [2, np.nan, 1.5])
    assert series.index.day.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "rows",
    [
        [["v"], [1.5], ["=A2*2"], [4]],
        [["v"], ["=A3*2"], [1.5], [4]],
        [["v"], [1.5], [4], ["=A3*2"]],
        [["year", "v"], [2001, "=A2*2"], [2002, "=A3*2"], [2003, "=A4*2"]],
        [["year", "v"], [2001, 4], ["=A2+1", 7], ["=A3+1", 5]],
    ],
)
def test_a_formula_without_a_saved_value_is_refused(refusal, rows):
    assert "a formula with no saved value" in refusal(workbook(Data=rows))


def test_a_formula_that_is_not_read_needs_no_value(read):
    rows = [["year", "v", "twice"], *([2000 + i, i * i, f"=B{i + 1}*2"] for i in (1, 2, 3))]
    assert read(workbook(Data=[*rows, ["Total", "=B2+B3+B4"]])).tolist() == [1, 4, 9]
    assert read(workbook(Data=[["v"], [1.5], [4], ["=SUM(A2:A3)"]])).tolist() == [1.5, 4]


def test_a_formula_that_gave_empty_text_holds_its_position(read):
    written = zipfile.ZipFile(io.BytesIO(workbook(Data=[["v"], ['=""'], [1.5], ['=""'], [4]])))
    calculated = io.BytesIO()
    with zipfile.ZipFile(calculated, "w") as book:
        for name in written.namelist():
            book.writestr(name, written.read(name).replace(b"><f>", b' t="str"><f>'))
    np.testing.assert_array_equal(read(calculated.getvalue()), [np.nan, 1.5, np.nan, 4])


def test_excel(read):
    rows = [["Levels"], [], ["date", "level"], [dt.date(2020, 1, 2), 1.234], []]
    rows += [[dt.datetime(2020, 1, 3), "#N/A"], [dt.date(2020, 1, 4), 987], ["Total", 988.234]]
    series = read(workbook(Data=[[None, *row] for row in rows]))
    np.testing.assert_array_equal(series, [1.234, np.nan, 987])
    assert series.index.day.tolist() == [2, 3, 4]
    for words in ("sheet 'Data'", "title row (row 1)", "footer row (row 8)", "(rows 2, 5)"):
        assert words in series.attrs["source"]


def test_several_sheets_need_a_name(read, refusal):
    data = workbook(A=[[1], [2]], B=[[3], [4]], C=[[5], ["#DIV/0!"]])
    assert "'A', 'B', 'C'; name one with sheet= / --sheet" in refusal(data)
    assert read(data, sheet="b").tolist() == [3, 4]
    assert "row 2, column '1': '#DIV/0!'" in refusal(data, sheet="C")
    assert "no sheet is named 'D'" in refusal(data, sheet="D")
    assert "not an Excel workbook" in refusal(TEXT, sheet="A")


@pytest.mark.parametrize(
    ("data", "module", "extra"),
    [(b"PAR1", "pyarrow", "parquet"), (archive("xl/workbook.xml"), "openpyxl", "excel")],
    ids=["parquet", "excel"],
)
def test_a_damaged_file_and_a_missing_extra(refusal, monkeypatch, data, module, extra):
    pytest.importorskip(module)
    assert "not a readable" in refusal(data)
    monkeypatch.setitem(sys.modules, module, None)
    assert f"dphmm[{extra}]" in refusal(data)
