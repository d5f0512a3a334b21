"""A refusal ends in a command that gives the right series or, where in doubt, in none."""

import io
import json
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest

import dphmm
from dphmm._cli import commands

N = 24
VALUES = (np.random.default_rng(0).normal(10, 1, N) + 8 * (np.arange(N) >= 12)).round(2)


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


PLAIN = "year,level\n" + lines("{y},{v}")
STACKED = "year,site,level\n" + lines("{y},a,{v}\n{y},b,{w}")
WIDE = (
    f"Code,{','.join(map(str, range(2001, 2001 + N)))}\n"
    f"None{',' * N}\nA,{','.join(map(str, VALUES))}\n"
)
DOUBTFUL = "".join(
    f"{1 + i % 8 + i % 8 // 4:02}/0{1 + i // 8}/2020,{v}\n" for i, v in enumerate(VALUES)
)
NEWEST_FIRST = "year,level\n" + "".join(reversed(lines("{y},{v}").splitlines(keepends=True)))
# The file, and the flags that are refused.
SURE = {
    "a likely name": ("year,Open,Close,Volume\n" + lines("{y},{w},{v},{w}"), ""),
    "a hostile name": ("year,-$(a) 'b';c value,spare\n" + lines("{y},{v},{w}"), ""),
    "a name with a control": ("year,a\x1b[2Jb value,spare\n" + lines("{y},{v},{w}"), ""),
    "a stack": (STACKED, ""),
    "a stack with times ignored": (STACKED, "--no-time"),
    "a stack under two labels": (
        "year,site,unit,level\n" + lines("{y},a,m,{v}\n{y},a,ft,{w}\n{y},b,m,{w}\n{y},b,ft,{w}"),
        "",
    ),
    "a wide table": (WIDE, ""),
    "the wrong order of day and month": (
        "day,level\n" + "".join(f"01/{i + 1}/2020,{v}\n" for i, v in enumerate(VALUES)),
        "--dayfirst",
    ),
    "the wrong mark": (PLAIN, "--decimal ,"),
    "the wrong encoding": (PLAIN.replace("level", "Höhe"), "--encoding ascii"),
    "a long preamble": ("A remark\n" * 700 + PLAIN, ""),
    "too much skipped": (PLAIN, "--skip 99"),
    "a sheet of a text": (PLAIN, "--sheet A"),
}
# The same, and words of the message.
IN_DOUBT = {
    "coordinates": ("year,x,y,heat\n" + lines("{y},{w},{w},{v}"), "", "('x', 'y', 'heat')"),
    "years under a measure's name": (
        "t,price,level\n" + lines("{i},{y},{v}"),
        "--time t",
        "('price', 'level')",
    ),
    "no times": ("area,price\n" + lines("{w},{v}"), "", "column="),
    "row numbers for times": ("id,area,price\n" + lines("{i},{w},{v}"), "", "column="),
    "dates in no order": (
        "joined,age,price\n"
        + "".join(f"2020-01-{1 + i * 7 % N:02},{i % 5},{i}.5\n" for i in range(N)),
        "",
        "column=",
    ),
    "a misspelt column": ("year,spare,level\n" + lines("{y},{w},{v}"), "--column levl", "'level'"),
    "a misspelt column among many": (
        f"year,{'spare,' * 20}level\n" + lines("{y}," + "{w}," * 20 + "{v}"),
        "--column levl",
        "there are 'level'",
    ),
    "twin columns": ("year,x,x\n" + lines("{y},{v},{w}"), "--column x", "position (2, 3)"),
    "an unknown label": (STACKED, "--where site=c", "there are 'a', 'b'"),
    "a stack without times": ("site,level\n" + lines("a,{v}") + lines("b,{w}"), "", "--where"),
    "parts of a year": ("year,part,level\n" + lines("{y},H1,{v}\n{y},H2,{w}"), "", "--where"),
    "final values that end early": (
        "year,state,level\n" + lines("{y},final,{v}") + "2024,early,3\n2025,early,4\n",
        "",
        "--where",
    ),
    "rows of months": (WIDE.replace("None", "Jan").replace("A,", "Feb,"), "", "--row"),
    "a column of a wide table": (WIDE, "--column Code", "--row"),
    "an unknown row": (WIDE, "--row a1", "'None', 'A'"),
    "a row of a long table": (PLAIN, "--row A", "--column"),
    "day or month": ("day,level\n" + DOUBTFUL, "", "--monthfirst"),
    "a doubtful mark": (
        "year;level\n2001;963\n2002;1.120\n2003;1.250\n2004;990\n",
        "",
        "--decimal",
    ),
    "unreadable times": (NEWEST_FIRST.replace("\n2", "\nFY 2"), "", "if the rows are oldest first"),
    "a missing time": (NEWEST_FIRST.replace("2005", ""), "", "if the rows are oldest first"),
    "times out of order": ("time,level,note\n" + lines("{w}.{i},{v},"), "", "--time"),
    "values beyond a limit": (
        "year,level\n" + lines("{y},{v}", spoiled("Ice", ">99")),
        "",
        "--missing",
    ),
    "a heading above the newest rows": (
        PLAIN.replace("2020,", "Provisional,\n2020,"),
        "",
        "line 21",
    ),
    "a second table": (PLAIN + lines("{y},{w}"), "", "--max-rows"),
    "a second table under numbers": (
        ",level\n" + lines("{i},{v}") + "\nBy decade\n,level\n1,50\n2,70\n",
        "",
        "--max-rows",
    ),
    "a long row": (PLAIN + "2030,1,500\n2031,4\n", "", "--max-rows"),
    "a short row at the top": ("year a b\n2000 1\n" + lines("{y} {v} {w}"), "", "--skip"),
    "a header that does not fit": (
        "the year and level\n" + lines("{y} {v}"),
        "--header 1",
        "--header 0",
    ),
    "an archive": (archive(old=PLAIN, new=PLAIN[:60]), "", "'old', 'new'"),
    "a broken log": (
        lines('{{"year": {y}, "level": {v}}}').replace("2020,", ","),
        "",
        "--max-rows",
    ),
    "tables in JSON": (
        json.dumps({"few": [1, 5, 2, 8, 3, 9], "many": VALUES.tolist()}),
        "",
        "--sheet",
    ),
    "nothing to resample by": (lines("{v}"), "--resample 1h --aggregate sum", "--time"),
    "a code among the values": (
        "year,value,spare\n" + lines("{y},{v},{w}", spoiled(-999, -999)),
        "",
        "-999 in 2 cells",
    ),
    "long names and many faults": (
        f"year,{','.join(x * 70 for x in 'abcdefghijkl')}\n"
        + "".join(lines(f"{{y}},{a * 70},{b * 70}" + ",{v}" * 10) for a in "mnopqr" for b in "xyz"),
        "",
        "There is more to settle",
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


@pytest.mark.parametrize("case", SURE)
def test_the_suggested_command_gives_the_series(case, command, fitted):
    content, flags = SURE[case]
    words = shlex.split(suggestion(command("fit", save(content), *flags.split(), "--seed", "1")))
    assert words[:5] == ["dphmm", "fit", "my file", "--seed", "1"]
    assert command(*words[1:]) == (0, "", "")
    np.testing.assert_array_equal(fitted[0], VALUES)


@pytest.mark.parametrize("case", [case for case in SURE if not SURE[case][1]])
def test_the_suggested_call_gives_the_series(case):
    with pytest.raises(dphmm.ReadError) as caught:
        dphmm.read_series(save(SURE[case][0]))
    series = eval(str(caught.value).rpartition(". Try: ")[2], {"dphmm": dphmm})
    np.testing.assert_array_equal(series, VALUES)


@pytest.mark.parametrize("case", IN_DOUBT)
def test_where_in_doubt_the_choices_are_shown_briefly(case, command):
    content, flags, words = IN_DOUBT[case]
    status, _, message = command("fit", save(content), *flags.split())
    assert (status, "Try:" in message) == (1, False)
    assert words in message
    assert len(message) < 500


def test_one_refusal_lists_all_and_its_command_finds_the_change(fit, command):
    ended = fit(save("year,site,value,spare\n" + lines("{y},a,{v},{w}\n{y},b,{w},{w}")), "--json")
    for words in ("several columns", "told apart by 'site'"):
        assert words in ended.err
    tree = json.loads(command(*shlex.split(suggestion(ended))[1:]).out)
    assert [change["time"] for change in tree["changes"]] == [2013]


def test_groups_get_one_refusal(fit):
    text = "site,day,level\n" + "".join(f"{x},{row}\n" for x in "ab" for row in DOUBTFUL.split())
    ended = fit(save(text), "--group", "site")
    assert (ended.status, ended.err.count("--dayfirst")) == (1, 1)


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
