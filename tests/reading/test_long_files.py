"""Past the sampled lines, the fast parsers must agree with the reading of cells as text."""

import numpy as np
import pandas as pd
import pytest

from dphmm._reading import ReadError
from dphmm._reading.text import delimited, typed

ROWS = 150
LATE = 80  # in neither the first nor the last sample
STAMPS = (
    np.datetime64("2020-02-28T00:00:00") + np.timedelta64(3601, "s") * np.arange(ROWS)
).astype(str)
FILES = {
    "plain": lambda i: f"{i / 8}",
    "three decimals": lambda i: f"{1 + i / 8:.3f}",
    "counter": lambda i: f"{i},{i % 7}",
    "decimal comma": lambda i: f"{i};{i % 7},5",
    "whole": lambda i: f"{i};{i % 7}",
    "spaces": lambda i: f"{i} {i % 7}.5",
    "stamps": lambda i: f"{STAMPS[i]},{i / 8}",
    "zone": lambda i: f"{STAMPS[i]}-03:30,{i / 8}",
    "zones": lambda i: f"{STAMPS[i]}.25+0{i < 90:d}:00,{i / 8}",
    "remarks": lambda i: f'{STAMPS[i]}Z,{i / 8},"a, b"',
}
CHANGES = {
    "none": lambda line: line,
    "blank row": lambda line: "\n" + line,
    "spaces row": lambda line: "  \n" + line,
    "missing": lambda line: line.replace("10.0", "NA").replace(";3", ";.").replace(".,5", "."),
    "word": lambda line: line + "x",
    "hexadecimal": lambda line: line.replace(",3", ",0x1F"),
    "extra cell": lambda line: line + ",1,2;3;4 5",
    "thousands": lambda line: line.replace(";3", ";3.000"),
    "open quote": lambda line: '"' + line,
    "no such day": lambda line: line.replace("03-02", "02-30"),
    "longer time": lambda line: line.replace(":01:20", ":01:20.0000001", 1),
    "repeat": lambda line: line + "\n" + line,
}


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr(delimited, "SAMPLE_ROWS", 30)


def refuse(*_):
    raise ValueError


def outcome(read, text):
    try:
        series = read(text)
    except ReadError as error:
        return str(error)
    values = [None if np.isnan(value) else value for value in series]
    return values, series.index.astype(str).tolist(), sorted(series.attrs["source"].split("\n"))


def text_of(form, change="none"):
    lines = [FILES[form](i) for i in range(ROWS)]
    lines[LATE] = CHANGES[change](lines[LATE])
    return "\n".join([*lines, "The end\n"])


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("form", FILES)
def test_all_parsers_agree(read, monkeypatch, form, change):
    text = text_of(form, change)
    monkeypatch.setattr(typed, "BLOCK_BYTES", 1000)
    fastest = outcome(read, text)
    monkeypatch.setattr(typed, "_read_with_arrow", refuse)
    with_pandas = outcome(read, text)
    monkeypatch.setattr(delimited, "read_typed", lambda *_: None)
    assert fastest == with_pandas == outcome(read, text)


@pytest.mark.parametrize("change", ["none", "blank row", "missing"])
@pytest.mark.parametrize("form", FILES)
def test_ordinary_files_take_the_fast_path(read, monkeypatch, form, change):
    results = []

    def spy(*arguments):
        results.append(typed.read_typed(*arguments))
        return results[0]

    monkeypatch.setattr(delimited, "read_typed", spy)
    assert len(read(text_of(form, change))) == ROWS
    # Among whole numbers, a point could also separate thousands.
    assert results[0] is not None or (form, change) == ("whole", "missing")


def test_values_times_and_lines_are_right(read, refusal):
    series = read(text_of("stamps", "blank row"))
    assert series.tolist() == [i / 8 for i in range(ROWS)]
    assert series.index.tolist() == pd.DatetimeIndex(STAMPS).tolist()
    assert f"blank row (line {LATE + 1})" in series.attrs["source"]
    assert f"footer row (line {ROWS + 2})" in series.attrs["source"]
    assert f"line {LATE + 1} has more cells" in refusal(text_of("counter", "extra cell"))


@pytest.mark.parametrize("cell", ["0.0000000000000000040575509", "00000000000000000012.5"])
def test_leading_zeros_cost_no_digits(read, cell):
    series = read("site,v\n" + "a,1.5\n" * 1000 + f"a,{cell}\n")
    assert series.iloc[-1] == pytest.approx(float(cell), rel=1e-15, abs=0)
