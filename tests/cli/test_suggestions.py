"""Each kind of refusal ends in a command, and a call, that gives the right series."""

import io
import json
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._cli import commands

N = 24
VALUES = (np.random.default_rng(0).normal(10, 1, N) + 8 * (np.arange(N) >= 12)).round(2)
GAPS = np.where(np.isin(np.arange(N), (5, 6)), np.nan, VALUES)


def lines(row, values=VALUES):
    """`row` is formatted with a year `y`, a value `v`, another `w` and the position `i`."""
    cells = [{"y": 2001 + i, "v": v, "w": 50 + i * 7 % 11, "i": i} for i, v in enumerate(values)]
    return "".join(row.format(**each) + "\n" for each in cells)


def spoiled(first, second):
    return [*VALUES[:5], first, second, *VALUES[7:]]


def archive(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        for name, text in files.items():
            file.writestr(name, text)
    return buffer.getvalue()


SHUFFLED = [22, 0, 12, 2, 20, 4, 14, 6, 18, 8, 16, 10, *range(1, N, 2)]
PLAIN = "year,level\n" + lines("{y},{v}")
STACKED = "year,site,level\n" + lines("{y},a,{v}\n{y},b,{w}")
WIDE = (
    f"Code,{','.join(map(str, range(2001, 2001 + N)))}\n"
    f"None{',' * N}\nA,{','.join(map(str, VALUES))}\n"
)
DOUBTFUL = "".join(
    f"{1 + i % 8 + i % 8 // 4:02}/0{1 + i // 8}/2020,{v}\n" for i, v in enumerate(VALUES)
)
# The file, the flags that are refused, and the values if not VALUES.
CASES = {
    "several columns": ("year,id,level,spare\n" + lines("{y},{i},{v},{w}"), ""),
    "a likely name": ("year,Open,Close,Volume\n" + lines("{y},{w},{v},{w}"), ""),
    "a misspelt column": ("year,spare,level\n" + lines("{y},{w},{v}"), "--column levl"),
    "an unknown column": (PLAIN, "--column=depth"),
    "twin columns": ("year,x,x\n" + lines("{y},{v},{w}"), "--column x"),
    "a hostile name": ("year,-$(a) 'b';c,spare\n" + lines("{y},{v},{w}"), ""),
    "a name with a control": ("year,a\x1b[2Jb,spare\n" + lines("{y},{v},{w}"), ""),
    "a misspelt time": (PLAIN, "--time yaer"),
    "a stack": (STACKED, ""),
    "a stack without times": ("site,level\n" + lines("a,{v}") + lines("b,{w}"), ""),
    "a stack with times ignored": (STACKED, "--no-time"),
    "a stack under two labels": (
        "year,site,unit,level\n" + lines("{y},a,m,{v}\n{y},a,ft,{w}\n{y},b,m,{w}\n{y},b,ft,{w}"),
        "",
    ),
    "a misspelt condition": (STACKED.replace(",a,", ",north,"), "--where sit=nort"),
    "a wide table": (WIDE, ""),
    "a column of a wide table": (WIDE, "--column Code"),
    "an unknown row": (WIDE, "--row a1"),
    "a row of a long table": (PLAIN, "--row A"),
    "day or month": ("day,level\n" + DOUBTFUL, ""),
    "the wrong order of day and month": (
        "day,level\n" + "".join(f"01/{i + 1}/2020,{v}\n" for i, v in enumerate(VALUES)),
        "--dayfirst",
    ),
    "a doubtful mark": (
        "year;level\n2001;963\n2002;1.120\n2003;1.250\n2004;990\n",
        "",
        [963, 1120, 1250, 990],
    ),
    "the wrong mark": (PLAIN, "--decimal ,"),
    "the wrong encoding": (PLAIN.replace("level", "Höhe"), "--encoding ascii"),
    "times that cannot be read": ("year,level\n" + lines("FY {y},{v}"), ""),
    "a missing time": (PLAIN.replace("2005", ""), ""),
    "times out of order": ("time,level,note\n" + lines("{w}.{i},{v},"), ""),
    "a shuffled log": (
        "day,level\n" + "".join(f"2020-01-{10 + i // 2},{VALUES[i]}\n" for i in SHUFFLED),
        "",
    ),
    "words among numbers": ("year,level\n" + lines("{y},{v}", spoiled("Ice", "<0.1")), "", GAPS),
    "an infinity": ("year,level\n" + lines("{y},{v}", spoiled("-inf", "-inf")), "", GAPS),
    "a second table": (PLAIN + "\nBy decade\nyear,sum\n2000,50\n2010,70\n", ""),
    "a second table with no heading": (PLAIN + lines("{y},{w}"), ""),
    "a second table under numbers": (
        ",level\n" + lines("{i},{v}") + "\nBy decade\n,level\n1,50\n2,70\n",
        "",
    ),
    "a total with no name": (PLAIN + ",350\n", ""),
    "a long row at the end": (PLAIN + "2030,1,500\n", ""),
    "a short row at the top": ("year a b\n2000 1\n" + lines("{y} {v} {w}"), ""),
    "a short row at the end": (lines("{y} {v} {w}") + "-99.9\nMade by an office\n", ""),
    "a long preamble": ("A remark\n" * 700 + PLAIN, ""),
    "too much skipped": (PLAIN, "--skip 99"),
    "a header that does not fit": ("the year and level\n" + lines("{y} {v}"), "--header 1"),
    "a sheet of a text": (PLAIN, "--sheet A"),
    "an archive": (archive(about="Notes", data=PLAIN), ""),
    "a log that is cut off": (lines('{{"year": {y}, "level": {v}}}') + '{"year": 20', ""),
    "tables in JSON": (json.dumps({"few": [1, 5, 2, 8, 3, 9], "many": VALUES.tolist()}), ""),
    "nothing to resample by": (lines("{v}"), "--resample 1h --aggregate sum"),
    "everything at once": (
        "year,site,level,spare\n" + lines("{y},a,{v},{w}\n{y},b,{w},{w}", spoiled(-999, -999)),
        "",
        GAPS,
    ),
}


@pytest.fixture
def fitted(monkeypatch):
    """The series that reach the fit."""
    seen = []
    monkeypatch.setattr(commands, "fit", lambda series, **_: seen.append(series))
    monkeypatch.setattr(commands, "_present", lambda *_: None)
    return seen


def save(content):
    Path("my file").write_bytes(content.encode() if isinstance(content, str) else content)
    return "my file"


def suggestion(ended):
    assert (ended.status, ended.err.count("\n")) == (1, 1)
    return ended.err.rstrip("\n").rpartition(". Try: ")[2]


@pytest.mark.parametrize("case", CASES)
def test_the_suggested_command_gives_the_series(case, command, fitted):
    content, flags, *values = CASES[case]
    words = shlex.split(suggestion(command("fit", save(content), *flags.split(), "--seed", "1")))
    assert words[:5] == ["dphmm", "fit", "my file", "--seed", "1"]
    assert command(*words[1:]) == (0, "", "")
    np.testing.assert_array_equal(fitted[0], values[0] if values else VALUES)


@pytest.mark.parametrize("case", [case for case in CASES if not CASES[case][1]])
def test_the_suggested_call_gives_the_series(case):
    content, _, *values = CASES[case]
    with pytest.raises(dphmm.ReadError) as caught:
        dphmm.read_series(save(content))
    series = eval(str(caught.value).rpartition(". Try: ")[2], {"dphmm": dphmm})
    np.testing.assert_array_equal(series, values[0] if values else VALUES)


def test_one_refusal_lists_all_and_its_command_finds_the_change(fit, command):
    ended = fit(save(CASES["everything at once"][0]), "--json")
    for words in ("several columns", "told apart by 'site'", "-999 in 2 cells"):
        assert words in ended.err
    tree = json.loads(command(*shlex.split(suggestion(ended))[1:]).out)
    assert [change["time"] for change in tree["changes"]] == [2013]


def test_a_sheet_is_suggested(command, fitted):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter("book.xlsx") as book:
        for name, size in (("Recent years", 8), ("All years", N)):
            pd.read_csv(io.StringIO(PLAIN))[:size].to_excel(book, sheet_name=name, index=False)
    command(*shlex.split(suggestion(command("fit", "book.xlsx")))[1:])
    np.testing.assert_array_equal(fitted[0], VALUES)


def test_groups_get_one_refusal(fit, command):
    text = "site,day,level\n" + "".join(f"{x},{row}\n" for x in "ab" for row in DOUBTFUL.split())
    ended = command(*shlex.split(suggestion(fit(save(text), "--group", "site", "--json")))[1:])
    assert [group["n"] for group in json.loads(ended.out)["groups"].values()] == [N, N]


@pytest.mark.skipif(not shutil.which("bash"), reason="needs a shell")
def test_a_shell_gets_the_file_and_the_label_as_text(command):
    label = "`a` $b 'c' \x1b[2J!é"
    Path("-x;y").write_text(STACKED.replace(",a,", f",{label},"), "utf-8")
    line = suggestion(command("fit", "--", "-x;y"))
    assert line.isprintable()
    printed = subprocess.run(
        ["bash", "-c", f"printf '%s\\n' {line}"], capture_output=True, check=True
    )
    assert printed.stdout.decode().split("\n")[2:-1] == ["--where", f"site={label}", "--", "-x;y"]
