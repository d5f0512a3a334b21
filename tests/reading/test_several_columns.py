"""Several columns of values, as `--column` repeated and `--all-columns` ask for them."""

import io

import numpy as np
import pandas as pd
import pytest

from dphmm._base import provenance
from dphmm._cli import main
from dphmm._reading import Options, ReadError, read_columns, read_groups

NAN = np.nan
PLANT = """day,heat,state,flow,limit
2024-03-03,7.5,on,30,5
2024-03-02,,off,10,5
2024-03-01,6.5,idle,20,5
"""
LOG = """time,a,b
2024-01-01 00:00,1,10
2024-01-01 00:30,,14
2024-01-01 01:00,4,
2024-01-01 01:30,7,-999
2024-01-01 02:00,8,25
2024-01-01 03:10,,31
2024-01-01 04:00,15,32
"""
SITES = "year,site,a,b\n" + "".join(
    f"{2001 + i},{site},{i * 7 % 5 + site}.5,{i * 3 % 7}\n" for site in (1, 2) for i in range(6)
)
WIDE = "Code,1990,1991,1992\nARC,1,5,3\nUTO,4,2,6\n"


def read(text, *columns, **options):
    chosen = Options(columns=columns, all_columns=not columns, **options)
    return read_columns(io.StringIO(text), chosen).data


def test_columns_come_in_the_order_asked_with_their_account():
    frame = read(PLANT, "FLOW", "2")
    assert list(frame) == ["flow", "heat"]
    assert list(frame.index) == list(pd.date_range("2024-03-01", periods=3))
    np.testing.assert_array_equal(frame, [[20, 6.5], [10, NAN], [30, 7.5]])
    assert provenance.account_of(frame).splitlines() == [
        "the open file, columns 'flow', 'heat': 3 rows (1 value missing), "
        "2024-03-01 to 2024-03-03 by column 'day'.",
        "The file is newest first, so it was reversed.",
    ]
    assert provenance.account_of(frame * 2) is None


def test_one_column_is_a_series():
    pd.testing.assert_series_equal(read(PLANT, "flow"), read(PLANT, "flow", "heat")["flow"])
    assert read("year,level,note\n2001,4,a\n2002,3,b\n").name == "level"


def test_all_columns_keep_a_constant_and_tell_of_text():
    frame = read(PLANT)
    assert list(frame) == ["heat", "flow", "limit"]
    assert "Passed over 'state': not numbers." in frame.attrs["source"]


def test_all_columns_leave_row_numbers_times_and_other_roles():
    rows = (
        f"{i},{i + 1},2024-01-{i + 10},{1_700_000_000 + i * 86_400},{i % 3},{i % 4}K,{i % 5},9\n"
        for i in range(12)
    )
    text = ",n,day,unix,a,b,size,site\n" + "".join(rows)
    frame = read(text, extras=["size"], where={"site": 9})
    assert list(frame) == ["a", "b"]
    assert "Passed over '1', 'n', 'unix': row numbers or times." in frame.attrs["source"]


def test_without_times_a_measurement_named_like_one_is_kept():
    assert list(read("T,P,V\n20,1,7\n18,3,5\n21,2,9\n19,5,6\n", time=False)) == ["T", "P", "V"]
    assert list(read(SITES, time=False, where={"site": 1})) == ["a", "b"]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("", ["1", "2", "3"]),
        ("x,y,x\n", ["x (1)", "y", "x (3)"]),
        ("x,x,x (1)\n", ["x (1) (1)", "x (2)", "x (1) (3)"]),
    ],
)
def test_names_are_distinct(header, names):
    frame = read(header + "5,1,9\n2,4,3\n6,2,8\n")
    assert list(frame) == names
    np.testing.assert_array_equal(frame.iloc[0], [5, 1, 9])


@pytest.mark.parametrize("difference", [False, True])
@pytest.mark.parametrize("aggregate", [None, "mean", "sum", "last", "count"])
@pytest.mark.filterwarnings("ignore:.*meter")
def test_each_column_is_prepared_as_if_alone(aggregate, difference):
    options = {"resample": aggregate and "1h", "aggregate": aggregate, "difference": difference}
    frame = read(LOG, missing=["-999"], **options)
    assert list(frame) == ["a", "b"]
    for name in frame:
        pd.testing.assert_series_equal(frame[name], read(LOG, name, missing=["-999"], **options))


def test_a_note_names_its_columns():
    account = read("a,b,c\n5%,***,1\n2%,4,***\n6%,2,8\n").attrs["source"]
    assert "In column 'a': values are in %." in account
    assert "In columns 'b', 'c': took '***' as missing (1 cell)." in account


def test_a_code_gives_one_warning():
    text = "a,b,c\n5,1,-999\n2,-999,3\n6,-999,-999\n3,2,4\n"
    with pytest.warns(UserWarning, match=r"'b' has -999 in 2 cells.*1 more column") as caught:
        read(text)
    assert len(caught) == 1
    assert read(text, missing=["-999"]).isna().sum().tolist() == [0, 2, 2]


def test_a_meter_that_was_reset_is_named():
    text = "a,b\n" + "".join(f"{i * i},{i % 30 * 3}\n" for i in range(40))
    with pytest.warns(UserWarning, match="values of column 'b' rise like a meter's"):
        read(text, "a", "b", difference=True)


def test_an_empty_column_is_refused_only_if_named():
    text = "year,site,a,b,c\n2001,x,1,,5\n2002,x,4,,2\n2001,y,3,8,1\n2002,y,2,6,7\n"
    frame = read(text, where={"site": "x"})
    assert list(frame) == ["a", "c"]
    assert "Passed over 'b': no values." in frame.attrs["source"]
    with pytest.raises(ReadError, match="column 'b' has no values"):
        read(text, "a", "b", where={"site": "x"})


def test_each_group_is_a_frame():
    groups = read_groups(io.StringIO(SITES), "site", Options(all_columns=True))
    expected = pd.read_csv(io.StringIO(SITES), index_col="year").groupby("site")
    assert list(groups) == ["1", "2"]
    for site, rows in expected:
        frame = groups[str(site)].data
        pd.testing.assert_frame_equal(frame, rows[["a", "b"]].astype(float))
        assert f"Group 'site' = '{site}'." in provenance.account_of(frame)


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (PLANT, "", "--all-columns"),
        (PLANT, "--column flow --column haet", "no column is named 'haet'"),
        (PLANT, "--column flow --column heat --column 4", "'flow' twice"),
        (SITES, "--all-columns", "told apart by 'site'"),
        (SITES, "--column b --column a", "told apart by 'site'"),
        (WIDE, "--all-columns", "across the header, so --all-columns"),
        (WIDE, "--column 1990 --column 1991", "across the header"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, capsys, text, flags, cause):
    (path := tmp_path / "data.csv").write_text(text)
    assert main(["fit", str(path), *flags.split()]) == 1
    assert cause in capsys.readouterr().err


def test_the_flags_exclude_each_other(capsys):
    assert main(["fit", "data.csv", "--column", "a", "--all-columns"]) == 2
    assert "not allowed with" in capsys.readouterr().err


def test_peek_shows_every_column(tmp_path, capsys):
    (path := tmp_path / "data.csv").write_text(PLANT)
    assert main(["peek", str(path), "--all-columns"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [line[1] for line in lines if line[3:4] == ["values"]] == ["heat", "flow", "limit"]
    assert ["2024-03-02", "missing", "10", "5"] in lines
