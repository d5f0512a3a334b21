import numpy as np
import pytest


def table(cells, separator):
    rows = [f'{2001 + i}{separator}"{cell}"' for i, cell in enumerate(cells)]
    return "\n".join([f"year{separator}value", *rows])


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["1,5", "-2,25"], ";", [1.5, -2.25]),
        (["1,5", "2"], ",", [1.5, 2]),
        (["1.234,5", "2.000"], ";", [1234.5, 2000]),
        (["1,234.5", "2,000"], "\t", [1234.5, 2000]),
        (["1,234", "987"], ",", [1234, 987]),
        (["1,234", "2,500"], ";", [1.234, 2.5]),
        (["1.234", "2.500"], "\t", [1.234, 2.5]),
        (["0.234", "987"], ";", [0.234, 987]),
        (["1.234.567", "1.000"], ";", [1234567, 1000]),
        (["12,34,567", "1"], ",", [1234567, 1]),
        (["1\N{NO-BREAK SPACE}234,5", "1 000"], ";", [1234.5, 1000]),
        (["1'234.5", "+.5"], ";", [1234.5, 0.5]),
        (["1,234E+03", "1e-300"], ";", [1234, 1e-300]),
        (["\N{MINUS SIGN}1.5", "(2.5)", "3-"], ",", [-1.5, -2.5, -3]),
        (["\N{FULLWIDTH DIGIT FOUR}", "5"], ",", [4, 5]),
        (["5%", "7.5 %"], ",", [5, 7.5]),
        (["$1,200", "-$3.50"], ",", [1200, -3.5]),
        (["TRUE", "false"], ",", [1, 0]),
    ],
)
def test_spellings(read, cells, separator, values):
    assert read(table(cells, separator)).tolist() == values


@pytest.mark.parametrize("mark", ["", ".", ":", "..", "-", "NA", "n/a", "NaN", "null", "#N/A"])
def test_missing_marks(read, mark):
    series = read(table([mark, "1", mark], ","))
    np.testing.assert_array_equal(series, [np.nan, 1, np.nan])
    assert "(2 missing)" in series.attrs["source"]


@pytest.mark.parametrize(
    ("cell", "separator", "point", "comma"),
    [("1.120", ";", 1.12, 1120), ("1.120", "\t", 1.12, 1120), ("1,120", ";", 1120, 1.12)],
)
def test_a_doubtful_mark_needs_the_option(read, refusal, cell, separator, point, comma):
    text = table(["963", cell], separator)
    assert all(words in refusal(text) for words in ("line 3", cell, "decimal=", "--decimal"))
    assert read(text, decimal=".").iloc[1] == point
    assert read(text, decimal=",").iloc[1] == comma


def test_another_column_can_show_the_mark(read):
    series = read("year;a;b\n2001;1.120;0,5\n2002;963;1\n", "a")
    assert series.tolist() == [1120, 963]
    assert "'.' between thousands" in series.attrs["source"]


@pytest.mark.parametrize(
    "cell", ["about 4", "#DIV/0!", "inf", "1e999", "2,5", "1.2.3", "5²", "1_0", "--1", "<0.1"]
)
def test_a_bad_cell_is_named(refusal, cell):
    assert f"line 3, column 'value': '{cell}'" in refusal(table(["1.5", cell, "2"], ";"))


def test_mixed_units_are_refused(refusal):
    assert "'0.5' is not in %" in refusal(table(["5%", "0.5"], ","))


def test_a_wrong_decimal_option_is_refused(refusal):
    assert "'1.5' does not have the decimal mark ','" in refusal(table(["1.5"], ";"), decimal=",")
    assert "not a decimal mark" in refusal("1\n", decimal=";")
