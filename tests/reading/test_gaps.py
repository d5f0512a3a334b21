"""Codes and words for a missing value, and what may follow a number."""

import io

import numpy as np
import pytest

from dphmm._reading import Options, read_groups

NAN = np.nan


def table(*cells):
    return "year,v\n" + "".join(f'{2001 + i},"{cell}"\n' for i, cell in enumerate(cells))


@pytest.mark.parametrize("missing", [-999, "-999", -999.0, [5, "-999.00"], np.float32(-999)])
def test_a_code_is_matched_by_its_value(read, missing):
    series = read(table(1.5, "-999.0", -999, 2), missing=missing)
    np.testing.assert_array_equal(series, [1.5, NAN, NAN, 2])
    assert "as missing (" in series.attrs["source"]


def test_a_code_with_a_decimal_comma_or_in_single_precision(read):
    for code in (-99.9, "-99,9"):
        np.testing.assert_array_equal(read("t;v\n1;-99,9\n2;1,5\n", missing=code), [NAN, 1.5])
    np.save(file := io.BytesIO(), np.float32([-99.99, 2]))
    np.testing.assert_array_equal(read(file.getvalue(), missing=-99.99), [NAN, 2])


def test_a_code_leaves_the_times_alone(read):
    assert read("t,v\n0,0\n1,5\n2,3\n", missing=0).index.tolist() == [0, 1, 2]


@pytest.mark.parametrize("code", ["-999", "-99.99", "9999", "999.9", "-32768", "1e+20"])
def test_a_code_that_repeats_far_off_is_warned_of(read, code):
    with pytest.warns(UserWarning, match="in 2 cells, far from its other values") as caught:
        series = read(table(1.5, code, code, -2, 7))
    assert series.iloc[1] == float(code)
    assert code in series.attrs["source"]
    assert caught[0].filename.endswith("conftest.py")


def test_each_of_two_codes_is_warned_of(read):
    with pytest.warns(UserWarning) as caught:
        read(table(-9999, -9999, -99, -99, 5000, 0))
    assert len(caught) == 2


def test_groups_share_one_warning():
    text = "site,v\n" + "".join(f"{site},{v}\n" for site in "ab" for v in (1, -999, -999, 2))
    with pytest.warns(UserWarning, match="group 'a'.* 1 more") as caught:
        read_groups(io.StringIO(text), "site", Options())
    assert len(caught) == 1


@pytest.mark.parametrize("cells", [(950, 999, 999, 900), (1, -999, 2), (99, 99), (1, 500, 500)])
def test_other_values_are_not_warned_of(read, cells):
    assert read(table(*cells)).tolist() == list(cells)


@pytest.mark.parametrize("cells", [("***", "---"), ("MM", "MM"), ("No data", "No data")])
def test_fillers_and_a_word_that_recurs_are_missing(read, cells):
    series = read(table(1, *cells, 2))
    np.testing.assert_array_equal(series, [1, NAN, NAN, 2])
    assert f"Took '{cells[0]}' as missing" in series.attrs["source"]


def test_without_times_a_filler_holds_its_position(read):
    np.testing.assert_array_equal(read("v\n***\n1\n***\n2\n***\n"), [NAN, 1, NAN, 2, NAN])
    assert read("v\n-----\n1\n2\n").tolist() == [1, 2]


@pytest.mark.parametrize("cells", [("Ice",), ("Ice", "Ice", "Eqp", "Eqp"), ("#REF!", "#REF!")])
def test_other_words_must_be_named(read, refusal, cells):
    text = table(1, *cells, 2, 3)
    assert "is not a number" in refusal(text)
    assert read(text, missing=cells).isna().sum() == len(cells)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["950", "433.2K", "1.53M", "2B"], [950, 433_200, 1_530_000, 2e9]),
        (["$1.1k", "-$2.5 M"], [1100, -2.5e6]),
        (["1,5K", "2K"], [1500, 2000]),
        (["290 K", "300 K"], [290, 300]),
        (["9.1*", "2 p", "3 (e)", "4[r]", "5"], [9.1, 2, 3, 4, 5]),
        (["1", "2", "3 provisional"], [1, 2, 3]),
        (["12 ms", "0", "15ms"], [12, 0, 15]),
    ],
)
def test_suffixes_flags_and_units(read, cells, values):
    assert read(table(*cells)).tolist() == values


def test_one_column_of_suffixes(read):
    assert read("views\n1.5K\n2K\n").tolist() == [1500, 2000]


@pytest.mark.parametrize(
    "cells",
    [
        ("900 ms", "1.2 s", "800 ms"),
        ("900000", "1.2 million", "800000"),
        ("12.1", "12.3B", "12.4"),
        ("12", "13 CR", "14"),
        ("12", "0.2 Dividend", "14"),
        ("12", "2 hours", "14"),
    ],
)
def test_a_tail_that_may_change_the_value_is_refused(refusal, cells):
    assert f"line 3, column 'v': '{cells[1]}'" in refusal(table(*cells))


def test_missing_is_checked(read):
    with pytest.raises(TypeError, match="missing must be"):
        read(table(1), missing=True)
