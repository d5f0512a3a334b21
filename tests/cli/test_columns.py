import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def plant(table):
    rng = np.random.default_rng(1)
    frame = table.assign(**{"=level": rng.normal(size=60), "heat": rng.normal(size=60)})
    frame.to_csv("plant.csv", index=False)
    pd.concat([frame.assign(site=site) for site in "ab"]).to_csv("sites.csv", index=False)


def test_all_columns_or_those_named(fit):
    every = json.loads(fit("plant.csv", "--all-columns", "--json").out)
    assert [row["column"] for row in every["column_changes"]] == ["flow", "=level", "heat"]
    assert (every["changes"][0]["column"], every["changes"][0]["time"]) == ("flow", "2020-01-31")
    assert every["outliers"] == {"flow": [], "=level": [], "heat": []}
    assert "plant.csv" in every["source"]
    named = fit("plant.csv", "--column", "heat", "--column", "flow").out
    assert named.startswith("1 change in 60 rows of 2 columns\n  2020-01-31: flow rose")


def test_files_are_written_and_shown(fit, command):
    ended = fit("plant.csv", "--all-columns", "--save", "f.dphmm", "--plot", "f.png")
    assert command("show", "f.dphmm").out == ended.out
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--plot", "f.png", "--plot-kind", "forecast"], "--plot-kind forecast"),
        (["--plot", "f.png", "--plot-kind", "regimes"], "--plot-kind regimes"),
    ],
)
def test_refusals_name_the_flag(fit, command, flags, named):
    fit("plant.csv", "--all-columns", "--save", "f.dphmm")
    endings = [fit("plant.csv", "--all-columns", *flags), command("show", "f.dphmm", *flags)]
    refusal = f"dphmm: error: {named} is not available for several columns: fit one column\n"
    assert set(endings) == {(1, "", refusal)}
    assert fit("flow.csv", "--all-columns", *flags).status == 0


@pytest.mark.parametrize("flags", [("--min-size", "50"), ("--max-changes", "0")])
def test_a_table_takes_limits(fit, command, flags):
    fit("plant.csv", "--all-columns", "--save", "f.dphmm")
    for ended in (fit("plant.csv", "--all-columns", *flags), command("show", "f.dphmm", *flags)):
        assert ended.out.startswith("No change in 60 rows of 3 columns passes the limits")


def test_the_findings_of_groups_have_their_key_and_column(fit):
    out = fit("sites.csv", "--all-columns", "--group", "site", "--findings", "-").out
    header, *rows = (line.split(",") for line in out.splitlines())
    assert (header[:2], header[-2:]) == (["key", "form"], ["column", "relative_size"])
    assert sorted((row[0], row[-2]) for row in rows) == [("a", "flow"), ("b", "flow")]


def test_peek_names_each_column(command, table):
    names, first = command("peek", "plant.csv", "--all-columns").out.splitlines()[-6:-4]
    assert names.split() == ["time", "flow", "=level", "heat"]
    assert first[names.index("flow") :].startswith(str(table["flow"][0]))
    assert command("peek", "flow.csv").out.splitlines()[-6].split() == ["time", "value"]

    table.assign(**{f"x{i}": table["flow"] * i for i in range(2, 12)}).to_csv("w.csv", index=False)
    rows = [row.split() for row in command("peek", "w.csv", "--all-columns").out.splitlines()[-6:]]
    assert rows[0][-2:] == ["x8", "..."]
    assert {len(row) for row in rows} == {10}


def test_a_pair_of_columns_is_one_inert_cell(command):
    y = np.random.default_rng(0).normal(size=(300, 2))
    y[150:, 1] = 0.95 * y[150:, 0] + 0.3 * y[150:, 1]
    pd.DataFrame(y, columns=["=a", "b"]).to_csv("pair.csv", index=False)
    rows = command("fit", "pair.csv", "--all-columns", "--seed", "1", "--csv", "-").out.splitlines()
    assert len(rows) == 2
    assert rows[1].endswith(",'=a and b")


def test_groups(fit):
    ended = fit("sites.csv", "--all-columns", "--group", "site", "--csv", "-")
    rows = [row.split(",") for row in ended.out.splitlines()[1:]]
    assert [(row[0], row[2], row[-1]) for row in rows] == [(x, "2020-01-31", "flow") for x in "ab"]
    assert "2020-01-31 (flow " in fit("sites.csv", "--all-columns", "--group", "site").out


@pytest.mark.parametrize("file", [["plant.csv"], ["sites.csv", "--group", "site"]])
def test_further_inputs_are_refused(fit, file):
    ended = fit(*file, "--all-columns", "--covariate", "heat")
    assert ended.status == 1
    assert "one column" in ended.err


def test_parts_of_the_date_are_passed_over(fit, table):
    table.assign(month=table["day"].dt.month, weekday=table["day"].dt.day_of_week).to_csv(
        "parts.csv"
    )
    found = json.loads(fit("parts.csv", "--all-columns", "--json").out)
    assert (found["name"], found["changepoints"]) == ("flow", [30])
