"""Columns, stacked and wide tables, and the shapes that statistical agencies export."""

import io

import numpy as np
import pandas as pd
import pytest

from dphmm._reading import Options, ReadError, read_columns, read_groups

SEVERAL = "year,Cases,Population\n2003,7,300\n2002,5,200\n2001,4,100\n"
STACKED = """\
"TIME","GEO","UNIT","Value","Flag and Footnotes"
"2001M01","North","Tonnes",":",""
"2001M01","South","Tonnes","1,200.5",""
"2001M02","North","Tonnes","3.5","p"
"2001M02","South","Tonnes","980",""
"""
WIDE = """\
\ufeff"Data Source","An almanac",

"Last Updated Date","2024-03-01",

"Country Name","Country Code","Indicator Name","1990","1991","1992",
"Arcadia","ARC","Harvest","","12","13.5",
"Utopia, Rep.","UTO","Harvest","1500","1600","1700",
"Erewhon","ERE","Harvest","","","",
"""
DESCRIBED = """\
\ufeff"";RATE.D.XYZ;RATE.D.XYZ_FLAGS
"";Kurs / 1 A = ... B;
Dezimalstellen;4;
Einheit;B;
Stand vom;01.03.2024 16:00:00 Uhr;
2024-01-06;.;Kein Wert vorhanden
2024-01-07;.;Kein Wert vorhanden
2024-01-08;2,5010;
2024-01-09;2,4975;
"""


def stream(text):
    return io.StringIO(text)


def test_metadata_between_header_and_data(read):
    series = read(DESCRIBED)
    assert series.name == "RATE.D.XYZ"
    np.testing.assert_array_equal(series, [np.nan, np.nan, 2.501, 2.4975])
    assert series.index.tolist() == pd.date_range("2024-01-06", periods=4).tolist()
    assert "4 title rows (lines 2-5)" in series.attrs["source"]
    assert "decimal comma" in series.attrs["source"]


def test_several_value_columns_need_a_name(read, refusal):
    assert "name one with column= / --column" in refusal(SEVERAL)
    assert read(SEVERAL, " cases").tolist() == [4, 5, 7]
    assert "there are 'year', 'Cases', 'Population'" in refusal(SEVERAL, "deaths")


def test_letter_case_tells_twins_apart(read, refusal):
    assert read("x,X\n1,2\n", "X").tolist() == [2]
    assert "2 columns are named 'x'" in refusal("x,x\n1,2\n", "x")


def test_unnamed_columns_go_by_position(read):
    assert read("5.5,7,1\n2.5,3,9\n4.5,8,2\n", 2).tolist() == [7, 3, 8]


@pytest.mark.parametrize("name", ["=1+1", "<b>x</b>", "$a_b$ in $"])
def test_a_name_stays_text(read, name):
    assert read(f"year,{name}\n2001,1\n2002,2\n").name == name


def test_stacked_series_need_a_selection(read, refusal):
    assert "where={'GEO': '...'} / --where 'GEO=...'" in refusal(STACKED)
    series = read(STACKED, where={"geo": "south"})
    assert series.to_dict() == {pd.Period("2001-01"): 1200.5, pd.Period("2001-02"): 980}
    assert "Selected 2 of 4 rows" in series.attrs["source"]
    assert "there are 'North', 'South'" in refusal(STACKED, where={"GEO": "West"})


def test_series_stacked_under_a_number(read, refusal):
    text = "year,site,n\n2001,1,4\n2002,1,5\n2001,2,6\n2002,2,7\n"
    assert "told apart by 'site'" in refusal(text, "n")
    assert read(text, where={"site": 2}).tolist() == [6, 7]


def test_stacked_series_without_times(read, refusal):
    text = "site,n\na,4\na,9\nb,1\nb,2\n"
    assert "told apart by 'site'" in refusal(text)
    assert read(text, time=False).tolist() == [4, 9, 1, 2]


@pytest.mark.parametrize("label", ["Utopia, Rep.", "uto"])
def test_a_wide_row_goes_by_any_label(read, label):
    series = read(WIDE, row=label)
    assert series.to_dict() == {1990: 1500, 1991: 1600, 1992: 1700}
    assert series.name == "Utopia, Rep."


def test_a_wide_table_says_how_to_name_a_row(refusal):
    assert "row='Arcadia' / --row 'Arcadia'" in refusal(WIDE)
    assert "--row" in refusal(WIDE, "1990")
    assert "several rows 'Harvest'" in refusal(WIDE, row="Harvest")
    assert "there are 'Arcadia', 'Utopia, Rep.'" in refusal(WIDE, row="utopia")
    assert "--column" in refusal(SEVERAL, row="Cases")


def test_a_single_wide_row_needs_no_name(read):
    assert read("quarter,2001Q2,2001Q1\nsales,5,4\n").tolist() == [4, 5]


@pytest.mark.parametrize(
    "text", ["date,2019,2020\n2021-01-01,1,2\n2021-01-02,3,4\n", "a,b,c\nx,2019,2020\ny,1,2\n"]
)
def test_years_in_a_row_do_not_make_a_table_wide(read, text):
    assert read(text, text.split(",")[1]).tolist() in ([1, 3], [2019, 1])


def test_extras_are_aligned_with_the_series():
    series, extras, *_ = read_columns(stream(SEVERAL), Options(extras=["population"]))
    assert series.tolist() == [4, 5, 7]
    assert extras["population"].to_dict() == {2001: 100, 2002: 200, 2003: 300}


def test_extras_of_a_wide_table_are_rows():
    _, extras, *_ = read_columns(stream(WIDE), Options(row="ARC", extras=["UTO"]))
    assert extras["UTO"].tolist() == [1500, 1600, 1700]


def test_a_bad_group_costs_no_other():
    text = "date,site,n\n13/01/2024,b,1\n01/02/2024,a,2\n13/01/2024,c,oops\n14/01/2024,b,3\n"
    groups = read_groups(stream(text), "Site", Options())
    assert list(groups) == ["b", "a", "c"]
    assert groups["b"].data.tolist() == [1, 3]
    assert groups["a"].data.to_dict() == {pd.Timestamp("2024-02-01"): 2}
    assert "line 4, column 'n': 'oops'" in str(groups["c"])


def test_a_wide_table_splits_by_a_label_column():
    groups = read_groups(stream(WIDE), "country code", Options())
    assert groups["UTO"].data.tolist() == [1500, 1600, 1700]
    assert isinstance(groups["ERE"], ReadError)
    with pytest.raises(ReadError, match="no column is named 'region'"):
        read_groups(stream(WIDE), "region", Options())
