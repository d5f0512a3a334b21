"""Several files as one table, and records that inherit the fields around them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dphmm._cli import main
from dphmm._reading import Options, ReadError, read_groups, read_series

COMMITS = ["00123456", "1234e567", "beef"]
DAYS = [f"2024-03-0{day}T10:00:00+00:00" for day in (1, 2, 3)]
TIMINGS = [{"parse": 1.5, "sort": 20.0}, {"parse": 2.5, "sort": 10.0}, {"parse": 0.5, "sort": 30.0}]
RUNS = list(zip(COMMITS, DAYS, TIMINGS, strict=True))


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(*contents):
        names = [f"run{i}" for i in range(len(contents))]
        for name, content in zip(names, contents, strict=True):
            Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
        return names

    return write


def fault(*args, **options):
    with pytest.raises(ReadError) as caught:
        read_series(*args, **options)
    return str(caught.value)


def of_pytest(commit, day, timings):
    benchmarks = [
        {"fullname": name, "params": None, "stats": {"median": x, "data": [x + 1] * 30}}
        for name, x in timings.items()
    ]
    return {"commit_info": {"id": commit, "time": day}, "benchmarks": benchmarks, "version": "5"}


def of_google(commit, day, timings):
    caches = [{"type": "Data", "level": level, "size": 4096 * level} for level in range(1, 12)]
    benchmarks = [{"name": name, "real_time": x, "cpu_time": 1} for name, x in timings.items()]
    context = {"date": day, "caches": caches, "load_avg": [1.5, 1, 2]}
    return {"context": context, "benchmarks": benchmarks}


def of_jmh(commit, day, timings):
    rest = {"scorePercentiles": {"0.0": 1, "50.0": 2, "100.0": 3}, "rawData": [[1, 2, 3]] * 3}
    return [{"benchmark": n, "primaryMetric": {"score": x, **rest}} for n, x in timings.items()]


def history(runs=RUNS):
    return [
        {
            "commit": {"id": commit, "timestamp": day},
            "date": 1_709_287_200_000 + i,
            "benches": [{"name": name, "value": x} for name, x in timings.items()],
        }
        for i, (commit, day, timings) in enumerate(runs)
    ]


def assert_timings(groups, labels):
    assert {name: list(x.data.items()) for name, x in groups.items()} == {
        name: [(label, run[name]) for label, run in zip(labels, TIMINGS, strict=True)]
        for name in ("parse", "sort")
    }


@pytest.mark.parametrize(
    ("make", "group", "column", "label", "time"),
    [
        (of_pytest, "fullname", "stats.median", "commit_info.id", "commit_info.time"),
        (of_google, "name", "real_time", "file", "context.date"),
        (of_jmh, "benchmark", "primaryMetric.score", "file", None),
    ],
)
def test_a_file_for_each_run(write, make, group, column, label, time):
    files = write(*(make(*run) for run in RUNS))
    options = Options(column=column, label=label, time=time)
    given = [*files[1:], files[0]] if time else files
    assert_timings(read_groups(given, group, options), files if label == "file" else COMMITS)
    assert read_groups(files[0], group, options)["sort"].data.tolist() == [20]
    assert read_series(files[0], column, where={group: "sort"}).tolist() == [20]


@pytest.mark.parametrize("form", ["window.DATA = {}", "// made\nexport const data =\n{};\n", "{}"])
@pytest.mark.parametrize("column", ["value", None])
def test_a_history_in_one_file(write, form, column):
    document = {"lastUpdate": "today", "entries": {"Suite": history()}}
    (file,) = write(form.format(json.dumps(document, indent=1)))
    options = Options(column=column, label="commit.id", time="date")
    assert_timings(read_groups(file, "name", options), COMMITS)


def test_suites_are_not_mixed(write):
    (file,) = write("x = " + json.dumps({"A": history(), "B": history(RUNS[1:])}))
    options = {"column": "value", "where": {"name": "sort"}, "label": "commit.id"}
    assert "has the tables 'A.benches', 'B.benches'" in fault(file, **options)
    assert read_series(file, sheet="B.benches", **options).tolist() == [10, 30]


def test_a_parents_value_is_read_once_and_its_name_is_kept_apart(read):
    runs = [{"name": f"r{i}", "ms": i, "parts": [{"name": "a", "n": 7}] * 2} for i in range(3)]
    assert read(json.dumps(runs), "ms", label="name").to_dict() == {"r0": 0, "r1": 1, "r2": 2}
    assert list(read(json.dumps(runs), "n", label="parent.name").index[::2]) == ["r0", "r1", "r2"]


def test_faults_in_a_script(read, refusal):
    assert "line 1, character 15 is not valid JSON" in refusal("var x = [1, 2,, 3];")
    assert "line 1, character 11 is not valid JSON" in refusal("x = [1, 2];\ny = [3, 4];")
    assert read("range = [0, 5]\nv\n1\n4\n").tolist() == [1, 4]
    runs = history()
    runs[1]["benches"].append("crashed")
    assert "'crashed' in place of a record" in refusal(json.dumps(runs), "value", label="commit.id")


def test_columns_are_matched_by_name(write):
    files = write("c,ms,file\na,1.5,x\n", "MS,c\n2,b\n", {"c": "c", "ms": 4}, "c,kb\nd,9\n")
    series = read_series(files, "ms", label="c")
    np.testing.assert_array_equal(series, [1.5, 2, 4, np.nan])
    assert "Missing from 'run3': 'ms'." in series.attrs["source"]
    assert list(read_series(files, "ms", label="file").index) == files
    assert read_series(files, "ms", where={"own.file": "x"}).tolist() == [1.5]


def test_the_file_column_does_not_change_which_is_the_time(write):
    assert read_series(write("run,time\n1,5\n2,3\n", "run,time\n3,9\n")).tolist() == [5, 3, 9]
    assert read_series(write("1\n2\n", "3\n4\n"), time=False).tolist() == [1, 2, 3, 4]


def test_a_long_and_a_short_file_share_their_decimal_comma(write):
    long = "t;v\n" + "".join(f"{t};1,234\n" for t in range(600))
    assert set(read_series(write(long, "t;v\n600;2,5\n601;2,5\n"))) == {1.234, 2.5}


def test_typed_times_are_joined(write):
    pytest.importorskip("pyarrow")
    files, days = write("", ""), pd.date_range("2024-01-01", periods=4, tz="Asia/Tokyo")
    for file, part in zip(files, (days[:2], days[2:]), strict=True):
        pd.DataFrame({"t": part, "v": part.day * 1.5}).to_parquet(file)
    assert read_series(files).to_dict() == dict(zip(days, [1.5, 3, 4.5, 6], strict=True))


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("t,v\n3,1\n4,oops\n5,1\n", "line 3 of 'run1', column 'v'"),
        ('{"t": ', "'run1': line 1, character 7 is not valid JSON"),
        ("", "'run1': the file is empty"),
        ("a,b\n1,2\n", "'run1' has no column in common with 'run0'"),
        ("t;v\n3;1,234\n", "'run1' may have another decimal mark"),
        ("t,v\n1,6\n2,8\n", "told apart by 'file'"),
    ],
)
def test_an_error_names_its_file(write, second, words):
    assert words in fault(write("t,v\n1,5\n2,7\n", second))


def test_faults_of_the_list(write):
    first, second = write("1,5\n2,7\n", "3,1,1\n4,1,1\n")
    assert "not as many columns" in fault([first, second])
    assert "'./run0' is given twice" in fault([first, f"./{first}"])
    assert "is empty" in fault([])
    assert fault([first], "v", header=1).startswith("run0: no column is named 'v'")


def test_the_command_line(write, capsys):
    files = write(*(of_google(*run) for run in RUNS))
    flags = ["--column", "real_time", "--label", "file"]
    assert main(["peek", *files, *flags]) == 0
    assert "3 files, column 'real_time'" in capsys.readouterr().out
    assert main(["fit", *files, *flags, "--group", "name", "--json"]) == 0
    assert capsys.readouterr().out.count("Joined 3 files") >= 2
    assert main(["fit", *files, *flags, "--csv", files[2]]) == 1
    assert "would overwrite the input" in capsys.readouterr().err
