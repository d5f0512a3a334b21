import csv
import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm import _core


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_summary(fit):
    status, out, err = fit("flow.csv")
    assert (status, err) == (0, "")
    assert out.startswith("1 change in 60 points of flow")
    assert "flow.csv" in out


def test_json(fit):
    tree = strict(fit("flow.csv", "--json").out)
    assert (tree["n"], tree["model"], tree["changepoints"]) == (60, "normal", [30])
    assert tree["changes"][0]["time"] == "2020-01-31"
    assert tree["diagnostics"]["count"]["r_hat"] is None


def test_findings_as_json_and_csv(fit):
    ended = fit("flow.csv", "--json", "--findings", "found.csv")
    (listed,), (written,) = strict(ended.out)["findings"], rows(Path("found.csv").read_text())
    assert list(listed) == list(written)
    for row in (listed, written):
        assert (row["form"], row["time"], row["end_time"]) == ("step", "2020-01-31", "2020-01-31")


def test_times_of_day_keep_their_clock(fit, table):
    table.assign(day=pd.date_range("2020-01-01 18:00", periods=60, freq="h")).to_csv(
        "h.csv", index=False
    )
    assert strict(fit("h.csv", "--json").out)["changes"][0]["time"] == "2020-01-03T00:00:00"


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--model ar --order 1 --min-length 4", {"model": dphmm.AR(1), "min_length": 4}),
        ("--alpha Gamma(2,0.1) --beta 2", {"alpha": dphmm.Gamma(2, 0.1), "beta": 2}),
        ("--method chib --n-changes 2", {"method": "chib", "n_changes": 2}),
        ("--method boundary --initial-regimes 2", {"method": "boundary", "initial_regimes": 2}),
        ("--chains 2 --warmup 9 --thin 2 --threads 1", {"chains": 2, "warmup": 9, "thin": 2}),
    ],
)
def test_flags_match_the_library(flags, options, fit):
    assert fit("flow.csv", *flags.split(), "--save", "saved").status == 0
    options = {"model": "normal", "rng": 1, "draws": 3, **options}
    expected = dphmm.fit(dphmm.read_series("flow.csv"), **options)
    np.testing.assert_equal(dphmm.load("saved").draws, expected.draws)


@pytest.mark.parametrize("grouping", [(), ("--group", "site")])
@pytest.mark.parametrize(
    ("flags", "parameter", "value"),
    [
        ("--model poisson --exposure size", "rate", 0.1),
        ("--model binomial --trials size", "share", 0.1),
        ("--model regression --covariate size", "size", 0.1),
    ],
)
def test_further_columns(flags, parameter, value, grouping, fit, table):
    size = np.random.default_rng(1).integers(500, 5000, 60)
    table.assign(flow=size // 10, size=size, site="a").to_csv("counts.csv", index=False)
    tree = strict(fit("counts.csv", *flags.split(), *grouping, "--json").out)
    segment = (tree["groups"]["a"] if grouping else tree)["segments"][0]
    assert segment[parameter] == pytest.approx(value, abs=0.01)


def test_reading_flags(fit):
    lines = [f"{day:02}/01/2020;{1 + 8 * (day > 6)},{day:03};é" for day in range(1, 13)]
    Path("odd.csv").write_text("\n".join(["when;value;site", *lines]), encoding="cp850")
    flags = ("--decimal", ",", "--encoding", "cp850", "--where", "site=é", "--json")
    for flag, time in (
        ("--dayfirst", "2020-01-07"),
        ("--monthfirst", "2020-07-01"),
        ("--no-time", 6),
    ):
        tree = strict(fit("odd.csv", *flags, flag).out)
        assert time in [change["time"] for change in tree["changes"]]


def test_a_row_of_a_wide_file(fit, table):
    pd.DataFrame([table["flow"].values] * 2, ["A", "B"], range(1950, 2010)).to_csv(
        "wide.csv", index_label="Code"
    )
    assert rows(fit("wide.csv", "--row", "B", "--csv", "-").out)[0]["time"] == "1980"


@pytest.mark.parametrize("flags", [(), ("--json",), ("--csv", "-"), ("--findings", "-")])
def test_show_repeats_what_fit_printed(flags, fit, command):
    printed = fit("flow.csv", "--save", "saved", *flags)
    assert command("show", "saved", *flags) == printed


def test_plot(fit, command, table):
    pytest.importorskip("matplotlib")
    table.rename(columns={"flow": "$a_b$ in $"}).to_csv("flow.csv", index=False)
    assert fit("flow.csv", "--plot", "a.PNG", "--save", "saved").status == 0
    assert command("show", "saved", "--plot", "b.svg", "--plot-kind", "count").status == 0
    assert Path("a.PNG").read_bytes().startswith(b"\x89PNG")
    assert b"<svg" in Path("b.svg").read_bytes()


def test_formulas_stay_text_and_numbers_stay_numbers(fit, table):
    keys = ["=1+1", "@a", "-2+3", "+x", "-5", "a,b"]
    table = table.assign(day=np.arange(-100, -40)).rename(columns={"flow": "=1+1"})
    pd.concat(table.assign(site=key) for key in keys).to_csv("sites.csv", index=False)
    fit("sites.csv", "--group", "site", "--time", "day", "--column", "=1+1", "--csv", "out.csv")
    written = rows(Path("out.csv").read_text())
    assert [row["key"] for row in written] == ["'=1+1", "'@a", "'-2+3", "'+x", "-5", "a,b"]
    assert {row["time"] for row in written} == {"-70"}


def test_a_failed_group_costs_no_other(fit, command, table):
    parts = [
        table.assign(site="a"),
        table.assign(site="empty", flow=np.nan),
        table[:2].assign(site="short"),
    ]
    pd.concat(parts).to_csv("sites.csv", index=False)
    flags = ("--group", "site", "--min-length", "3", "--save", "sites")
    status, out, err = fit("sites.csv", *flags, "--json")
    tree = strict(out)
    assert (status, list(tree["groups"]), list(tree["errors"])) == (1, ["a"], ["empty", "short"])
    assert re.fullmatch("dphmm: error: group 'empty'.*\ndphmm: error: group 'short'.*\n", err)
    shown = command("show", tree["groups"]["a"]["file"]).out
    assert shown.startswith("1 change in 60 points of flow")
    assert "sites.csv" in shown
    assert fit("sites.csv", *flags).out.splitlines()[1].split()[:5] == [
        "a",
        "60",
        "normal",
        "1",
        "2020-01-31",
    ]


def test_version(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        command("--version")
    assert capsys.readouterr().out == f"dphmm {dphmm.__version__}\n"


def test_headers_and_cmake_package_are_beside_the_core(command, monkeypatch, tmp_path):
    monkeypatch.setattr(_core, "__file__", str(tmp_path / "_core.so"))
    assert command("--cmake-dir").status == 1
    include, package = tmp_path.resolve() / "include", tmp_path.resolve() / "share/cmake/dphmm"
    include.mkdir()
    package.mkdir(parents=True)
    assert dphmm.get_include() == str(include)
    assert command("--cmake-dir") == (0, f"{package}\n", "")


def test_the_manuals_examples(command):
    pytest.importorskip("matplotlib")
    page = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines()
    assert len(lines) > 5
    for line in lines:
        status, out, err = command(*shlex.split(line)[1:])
        assert (status, bool(out)) == (0, True), (line, err)


def test_every_group_column_counts(fit, table):
    pairs = [("a,b", "c"), ("a", "b,c"), ("a", "c"), ("d", "c")]
    parts = [
        table.assign(suite=suite, bench=bench, flow=np.roll(table["flow"], 5 * i))[: 50 + i]
        for i, (suite, bench) in enumerate(pairs)
    ]
    pd.concat(parts).sort_values("day", kind="stable").to_csv("runs.csv", index=False)
    ended = fit("runs.csv", "--group", "suite", "--group", "bench", "--group", "Suite", "--json")
    groups = strict(ended.out)["groups"]
    assert (ended.status, ended.err) == (0, "")
    assert [tuple(labels) for labels in csv.reader(groups)] == pairs
    assert [(x["n"], x["changepoints"][-1]) for x in groups.values()] == [
        (50 + i, 30 + 5 * i) for i in range(4)
    ]
    assert "Group 'suite' = 'd', 'bench' = 'c'." in groups["d,c"]["source"]


@pytest.mark.parametrize("flags", ["--time flow --time=day", "--csv a.csv --csv b.csv"])
def test_a_repeated_name_is_not_dropped_in_silence(fit, flags):
    ended = fit("flow.csv", *flags.split())
    assert (ended.status, ended.err) == (
        0,
        f"dphmm: warning: {flags.split()[0]} takes one value, so only the last counts\n",
    )


def test_a_group_lists_its_change_points_and_then_its_largest_finding(fit):
    y = np.random.default_rng(0).normal(20, 0.1, 80) - np.repeat([0, 10, 0], [40, 8, 32])
    pd.DataFrame({"site": "a", "flow": y}).to_csv("dip.csv", index=False)
    out = fit("dip.csv", "--group", "site").out
    row = dict(zip(*(re.split(" {2,}", line) for line in out.splitlines()), strict=True))
    assert (row["changes"], re.findall(r"(\d+) \(", row["at"])) == ("2", ["40", "48"])
    assert row["finding"] == "40 to 47 (episode -50%)"
