import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from dphmm._reading import ReadError, read_series

SEEDED = settings(max_examples=200, derandomize=True, deadline=None, database=None)
TIMES = [
    (pd.Index(range(1990, 2010)), str),
    (pd.period_range("1990Q1", periods=20, freq="Q"), str),
    (pd.period_range("1990-01", periods=20, freq="M"), lambda time: time.strftime("%YM%m")),
    (pd.date_range("2020-12-25", periods=20), lambda time: time.strftime("%d.%m.%Y")),
    (pd.date_range("2020-12-25", periods=20, freq="7h", tz="UTC"), pd.Timestamp.isoformat),
]
PIECES = [*'\n\n\n,,;\t "-.:1209e#(%', "1990", "1991", "2020-01-02", "1/2/2020", "Q1", "NA", "year"]


@st.composite
def saved_series(draw):
    cents = st.integers(-(10**9), 10**9)
    values = draw(st.lists(cents | st.none(), min_size=2, max_size=19))
    values.insert(draw(st.integers(0, len(values))), draw(cents))
    values = [np.nan if value is None else value / 100 for value in values]
    index, spell = draw(st.sampled_from(TIMES))
    separator = draw(st.sampled_from(",;\t|"))
    style = draw(st.sampled_from([".2f", ",.2f"]))
    marks = str.maketrans(",.", draw(st.sampled_from([",.", ".,", " ,", "'."])))
    missing = draw(st.sampled_from(["", ".", ":", "NA", "null"]))
    rows = []
    for time, value in zip(index, values, strict=False):
        cell = missing if np.isnan(value) else format(value, style).translate(marks)
        rows.append(spell(time) + separator + (f'"{cell}"' if separator in cell else cell))
    if draw(st.booleans()):
        rows.reverse()
    rows.insert(draw(st.integers(0, len(rows))), draw(st.sampled_from(["", " ", separator])))
    above = draw(st.lists(st.sampled_from(["Table 3", "", "Größe, in m", "# v1.2"]), max_size=3))
    header = draw(st.sampled_from([[], [f"Time{separator}Value"]]))
    below = draw(st.lists(st.sampled_from([f"Total{separator}5", "", "Source: us"]), max_size=3))
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(above + header + rows + below)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return text.encode(encoding), values, index[: len(values)]


@SEEDED
@given(saved_series())
def test_however_it_is_saved_a_series_comes_back(case):
    data, values, index = case
    series = read_series(io.BytesIO(data))
    np.testing.assert_array_equal(series, values)
    assert series.index.tolist() == index.tolist()


@SEEDED
@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode))
def test_any_file_gives_a_sound_series_or_one_line(data):
    try:
        series = read_series(io.BytesIO(data))
    except ReadError as error:
        assert str(error).isprintable()
    else:
        assert series.dtype == float
        assert series.notna().any()
        assert not np.isinf(series).any()
        assert series.index.is_monotonic_increasing
