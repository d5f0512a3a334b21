"""Points that are named by a column's text, and further columns of text."""

import io
import json

import pandas as pd
import pytest

from dphmm._cli import main
from dphmm._reading import Options, read_columns, read_groups

HASHES = ["deadbeef", "00123456", "1234e567", "1.10", "20240301", "00123456", "cafe"]


def reading(text, **options):
    return read_columns(io.StringIO(text), Options(**options))


@pytest.mark.parametrize("form", ["csv", "json", "parquet"])
def test_labels_stay_as_written_and_in_the_files_order(read, form):
    days = [f"2024-01-{day:02}" for day in (9, 3, 5, 1, 8, 2, 7)]
    frame = pd.DataFrame({"commit": HASHES, "date": days, "ms": [3.5, 1, 4, 1, 5, 9, 2]})
    if form == "parquet":
        pytest.importorskip("pyarrow")
    how = {"orient": "records"} if form == "json" else {"index": False}
    series = read(getattr(frame, f"to_{form}")(**how), label="Commit")
    assert list(series.items()) == list(zip(HASHES, frame["ms"], strict=True))
    assert "Kept 1 row with the label of another." in series.attrs["source"]


@pytest.mark.parametrize("spelling", ["{:08}", "{}.10", "{}e5"])
@pytest.mark.parametrize("label", ["commit", 1])
def test_a_long_file_keeps_labels_that_all_look_like_numbers(read, spelling, label):
    names = [spelling.format(i) for i in range(700)]
    series = read("commit;ms\n" + "".join(f"{name};1,5\n" for name in names), label=label)
    assert list(series.index) == names
    assert (series == 1.5).all()


def test_json_numbers_are_labels_as_spelt(read):
    series = read('[{"v": 1.10, "ms": 2.5}, {"v": 1234e567, "ms": 3}]', label="v")
    assert series.to_dict() == {"1.10": 2.5, "1234e567": 3}


def test_a_time_orders_labels_and_texts():
    text = "commit,day,ms,worse\nb,2024-01-02,5,up\nc,2024-01-03,9,x\na,2024-01-01,2,down\n"
    found = reading(text, label="commit", time="day", texts=["worse"], difference=True)
    assert found.data.to_dict() == {"b": 3, "c": 4}
    assert found.texts["worse"].to_dict() == {"b": "up", "c": "x"}
    assert list(found.times.day) == [2, 3]
    assert reading(text, label="commit").times is None


def test_series_under_the_same_labels_are_refused_but_runs_are_not(read, refusal):
    def text(*kinds):
        return "commit,kind,ms\n" + "".join(f"c{i},{x},{i}\n" for i in range(6) for x in kinds)

    assert "told apart by 'kind'" in refusal(text("parse", "sort"), "ms", label="commit")
    assert len(read(text(1, 2, 3), "ms", label="commit")) == 18
    groups = read_groups(io.StringIO(text("parse", "sort")), "kind", Options(label="commit"))
    assert groups["sort"].data.to_dict() == {f"c{i}": i for i in range(6)}


def test_numbers_that_split_the_values_give_a_warning(read):
    rows = "".join(f"c{i},{n},{n + i % 3}\n" for i in range(12) for n in (10, 1000))
    with pytest.warns(UserWarning, match="told apart by 'size'"):
        read("commit,size,ms\n" + rows, "ms", label="commit")


def test_texts_do_not_make_a_series_stacked_or_ambiguous():
    found = reading("worse,sign,ms\n" + "up,1,2\ndown,-1,3\n" * 3, texts=["worse", "sign"])
    assert list(found.data) == [2, 3] * 3
    assert list(found.texts["sign"]) == ["1", "-1"] * 3


def test_texts_of_intervals_and_of_a_wide_table():
    text = "day,ms,w\n2024-01-05,1,a\n2024-01-06,2,b\n2024-02-07,3,c\n"
    assert list(reading(text, texts=["w"], resample="1mo").texts["w"]) == ["a", "c"]
    wide = "name,w,1990,1991,1992\nA,up,1,2,3\nB,down,4,5,6\n"
    assert list(reading(wide, texts=["w"], row="B").texts["w"]) == ["down"] * 3


def test_faults_are_named(refusal):
    assert "line 3, column 'c': the label is empty" in refusal("c,ms\na,1\n,2\nb,3\n", label="c")
    assert refusal("commit,ms\na,1\nb,2\n", label="comit").endswith("there are 'commit', 'ms'")
    assert "does not apply" in refusal("name,1990,1991,1992\nA,1,2,3\n", label="name")
    with pytest.raises(ValueError, match="cannot go with label"):
        Options(label="c", resample="1d")


def test_the_command_names_a_label(tmp_path, capsys):
    rows = (f"{i // 2:08},{10 + 5 * (i >= 20) + i * 7 % 5 / 10}\n" for i in range(40))
    (path := tmp_path / "a.csv").write_text("commit,ms\n" + "".join(rows))
    assert main(["fit", str(path), "--label", "commit", "--json"]) == 0
    assert [x["time"] for x in json.loads(capsys.readouterr().out)["changes"]] == ["00000010"]
    assert main(["fit", str(path), "--label", "commit", "--resample", "1d"]) == 2
    assert main(["watch", "--label", "commit"]) == 2
