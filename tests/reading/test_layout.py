"""Separators, encodings, headers, titles and footers."""

import bz2
import gzip
import lzma

import pandas as pd
import pytest

CLEAN = "year,storms\n1901,4\n1902,15\n1903,0\n1904,7\n"
ROWS = CLEAN.removeprefix("year,storms\n")
EXPECTED = pd.Series(
    [4.0, 15, 0, 7], pd.Index([1901, 1902, 1903, 1904], name="year"), name="storms"
)

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": ("Stürme\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   ").replace("\n", " \n "),
    "comma and space": CLEAN.replace(",", ", "),
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows only": "year,storms\n" + ROWS.replace("\n", ",\n"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Storms, by year\n2024-03-01\n\n" + CLEAN,
    "comments": "# Made: 2024-03-01, 12:00\n# " + CLEAN,
    "numbers in titles": "Rows,4\nUpdated,2024-03-01\n" + CLEAN,
    "group names": "When,What\n" + CLEAN,
    "units": "year,storms\nAD,number\n" + ROWS,
    "blank rows": CLEAN.replace("\n1903", "\n\n , \n1903") + ",\n\n",
    "footers": CLEAN + "Total,26\n\nSource: a logbook, 1905\n",
    "long footer": CLEAN + "A remark\n" * 1200,
    "code fence": f"```csv\n{CLEAN}```\n",
    "remarks": 'year,storms,note\n1901,4,"a;b\nc"\n1902,15,\n1903,0,ok\n1904,7\n',
    "values first": "storms,year\n4,1901\n15,1902\n0,1903\n7,1904\n26,Total\n",
    "row numbers": ",year,storms\n0,1901,4\n1,1902,15\n2,1903,0\n3,1904,7\n",
    "newest first": "year,storms\n1904,7\n1903,0\n1902,15\n1901,4\n",
    "unordered": "year,storms\n1902,15\n1901,4\n1904,7\n1903,0\n",
}


@pytest.mark.parametrize("form", SAME)
def test_a_resaved_file_reads_like_the_clean_one(read, form):
    pd.testing.assert_series_equal(read(SAME[form]), EXPECTED)


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("clean", "column 'storms': 4 values, 1901 to 1904 by column 'year'."),
        ("UTF-16", "UTF-16"),
        ("code page", "Windows-1252"),
        ("titles", "2 title rows (lines 1-2)"),
        ("titles", "1 blank row (line 3)"),
        ("units", "1 title row (line 2): 'AD number'"),
        ("blank rows", "4 blank rows (lines 4-5, 8-9)"),
        ("footers", "2 footer rows (lines 6, 8), starting with 'Total 26'"),
        ("long footer", "1,200 footer rows (lines 6-1205)"),
        ("newest first", "reversed"),
        ("unordered", "Sorted by time, because at line 3"),
    ],
)
def test_the_account_names_what_was_done(read, form, words):
    assert words in read(SAME[form]).attrs["source"]


@pytest.mark.parametrize("text", [ROWS, ROWS.replace(",", " "), "Storms\n" + ROWS, ",0\n" + ROWS])
def test_no_row_is_taken_for_a_header(read, text):
    assert read(text).to_dict() == EXPECTED.to_dict()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("3\n1\n2\n", [3, 1, 2]),
        ("height\n3.5\n\n1\n", [3.5, 1]),
        ('height\n3.5\n""\n1\n', [3.5, None, 1]),
        ("NA\n1\n2\nNA\n", [None, 1, 2, None]),
        ("height\n3,5\n1,25\n7,5\n", [3.5, 1.25, 7.5]),
        ("3,5\n1\n7,5\n", [3.5, 1, 7.5]),
        ("height\n1 250\n3 100\n900\n", [1250, 3100, 900]),
        ("name,height\na,\nb,2\nc,1\nd,\nTotal,3\n", [None, 2, 1, None]),
    ],
)
def test_values_without_times_keep_their_positions(read, text, values):
    series = read(text)
    pd.testing.assert_series_equal(series, pd.Series(values, dtype=float), check_names=False)
    assert isinstance(series.index, pd.RangeIndex)


def test_a_table_of_metadata_above_the_data(read):
    series = read("lat,lon,height\n52.5,13.4,38\n\ntime,wind\n2024-01-01,3\n2024-01-02,4\n")
    assert (series.name, series.tolist()) == ("wind", [3, 4])
    assert "2 title rows (lines 1-2)" in series.attrs["source"]


def test_a_name_that_is_also_a_unit_beats_a_title(read):
    assert read("Station,Oslo\nwhen,V\n2024-01-01,3\n2024-01-02,4\n").name == "V"
    assert read("Title,Rain\nsec,kg\n0.5,3\n1.0,7\n1.5,4\n").name == "kg"


def test_a_measured_time_is_not_the_index(read):
    assert read("run,time\n1,9.8\n2,9.6\n3,9.1\n").to_dict() == {1: 9.8, 2: 9.6, 3: 9.1}


def test_a_decimal_comma_settles_one_column_or_two(read):
    assert read("1,5\n2,5\n3,25\n").tolist() == [5, 5, 25]
    assert read("1,5\n2,5\n3,25\n", decimal=",").tolist() == [1.5, 2.5, 3.25]


def test_a_named_encoding_is_used(read, refusal):
    data = "год,шторм\n1901,4\n1902,5\n".encode("cp1251")
    assert read(data, encoding="cp1251").name == "шторм"
    assert "line 1 is not utf-8" in refusal(data, encoding="utf-8")
    assert "not a known encoding" in refusal(data, encoding="klingon")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("year,storms\n", "no rows of data"),
        ("year,storms\n1901,\n1902,\n", "'storms' has no values"),
        (CLEAN.replace("1902,15", "1902,1,500"), "line 3 has more cells"),
        (CLEAN.replace("1902,15", "Remark"), "line 3, column 'year'"),
        (CLEAN.replace("1901", "c. 1901"), "line 2, column 'year'"),
        (CLEAN.replace("1904", "1904 (est.)"), "line 5, column 'year'"),
        (CLEAN.replace("1904", ""), "line 5, column 'year': the time is missing"),
        (CLEAN.replace(",15", ',"15'), "line 3 opens a quote"),
        ('year,n,note\n1901,4,"a\n1902,5,b\n1903,6,"c\n1904,7,d\n', "line 2 opens a quote"),
        ('year,n,note\n1901,4,"a\nb"\n1902,x,\n1903,6,\n', "line 4, column 'n'"),
        ("1\n2\n3x\n", "line 3"),
        ("t a b\n1 5 6\n2 7\n3 8 9\n", "line 3 has too few cells"),
        ("<?xml version='1.0'?><a>1</a>", "XML"),
        (b"1\n2\x003\n" * 20, "NUL"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "compressed"),
    ],
)
def test_a_spoiled_file_is_refused_with_its_cause(refusal, content, words):
    assert words in refusal(content)
