"""Positions, `header`, `skip` and `max_rows`, and the choice of a sheet."""

import io

import pytest

ROWS = [
    ["Run", 7, 1.5],
    [2020, 3, 4],
    ["year", "a", "b"],
    [1900, 0, 0],
    *([2001 + i, i * i, 9 - i] for i in range(6)),
    [],
    ["Totals by decade"],
    *([f"2020-01-{day}", "x", "y", day] for day in range(10, 30)),
]


def as_text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def as_workbook(rows, **others):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, content in (others | {"Data": rows}).items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("save", [as_text, as_workbook])
def test_a_table_is_marked_out(read, save):
    data, squares = save(ROWS), [0, 1, 4, 9, 16, 25]
    series = read(data, "a", header=3, skip=4, max_rows=6)
    assert series.to_dict() == dict(zip(range(2001, 2007), squares, strict=True))
    assert "Started after" in series.attrs["source"]
    assert "Stopped before" in series.attrs["source"]
    assert read(data, "a", header=3, max_rows=3).to_dict() == {1900: 0, 2001: 0, 2002: 1}
    assert read(data, "a", skip=2, max_rows=7).tolist() == [0, *squares]
    assert read(data, 2, skip=4, max_rows=6).tolist() == squares


def test_a_header_of_numbers_and_none_at_all(read):
    assert read("0,450,550\n1,7,8\n2,5,9\n3,6,1\n", "550", header=1).tolist() == [8, 9, 1]
    assert read("2001,2002,2003,2004,2005\n1,2,3,4,5\n", 2, header=0, time=False).tolist() == [
        2002,
        2,
    ]


def test_a_wide_table_under_a_named_header(read):
    text = "Made,2019,2024\nCode,1990,1991\nA,1,2\nB,3,4\n"
    assert read(text, row="B", header=2).to_dict() == {1990: 3, 1991: 4}


def test_rows_are_counted_without_blanks_and_breaks_in_quotes(read):
    assert read('t,v,note\n1,5,"a\nb"\n\n2,6,\n3,7,\n', max_rows=2).tolist() == [5, 6]


def test_a_long_file_is_cut(read):
    text = "v\n" + "".join(f"{i % 9}.5\n" for i in range(2000)) + "broken,,\n1\n"
    assert read(text, max_rows=1500).tolist() == [i % 9 + 0.5 for i in range(1500)]


def test_every_column_has_a_position(read):
    assert read("year,x,x\n2001,1,5\n2002,2,3\n", 3).tolist() == [5, 3]
    assert read("year,a,b\n2001,1,5\n2002,2,3\n", "3", time=1).to_dict() == {2001: 5, 2002: 3}
    assert read("code,1990,1991\na,1,5\nb,2,3\n", 3).tolist() == [5, 3]


def test_a_name_comes_before_a_position(read):
    assert read("year,3,2\n2001,1,5\n2002,2,3\n", 3).tolist() == [1, 2]


@pytest.mark.parametrize("options", [{"skip": -1}, {"header": -1}, {"max_rows": 0}])
def test_counts_are_checked(read, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read("1\n2\n", **options)


def test_sheets_of_notes_are_passed_over(read):
    rows = [["year", "v"], *([2001 + i, i % 5] for i in range(20))]
    about = [["Source", "An office"], ["Updated", "2024-03-01"], ["Version", 2]]
    contents = [[i + 1, "A remark"] for i in range(7)]
    series = read(as_workbook(rows, Notes=[["Read me"]], About=about, Contents=contents))
    assert series.tolist() == [i % 5 for i in range(20)]
    assert "Passed over 'Notes', 'About', 'Contents'" in series.attrs["source"]
