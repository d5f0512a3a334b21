import os
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from dphmm import _run


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "name a command"),
        ("fit", 2, "FILE"),
        ("fit flow.csv --model other", 2, "invalid choice"),
        ("fit flow.csv --seed -1", 2, "whole number"),
        ("fit flow.csv --alpha Beta(1,2)", 2, "neither a number nor a prior"),
        ("fit flow.csv --where site", 2, "COLUMN=VALUE"),
        ("fit flow.csv --where a=1 --where A=2", 2, "twice"),
        ("fit flow.csv --order 1", 2, "--order needs"),
        ("fit flow.csv --json --csv -", 2, "standard output"),
        ("fit flow.csv --csv - --findings -", 2, "standard output"),
        ("fit flow.csv --group a --plot a.png --plot-kind count", 2, "one series"),
        ("fit absent.csv", 1, "absent.csv"),
        ("fit flow.csv --column 'a\nb'", 1, "flow"),
        ("fit flow.csv --draws 0", 1, "draws must be at least 1"),
        ("fit flow.csv --method chib", 1, "needs n_changes"),
        ("show flow.csv", 1, "not a saved dphmm result"),
        ("show absent", 1, "'absent': No such file"),
    ],
)
def test_an_error_is_one_line(line, status, message, command):
    ended = command(*shlex.split(line))
    assert (ended.status, ended.out) == (status, "")
    assert re.fullmatch(f"dphmm: error: .*{message}.*\n", ended.err)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--csv ./flow.csv", "would overwrite the input"),
        ("--save link", "would overwrite the input"),
        ("--csv absent/a.csv", "does not exist"),
        ("--save .", "is a directory"),
        ("--csv a --save ./a", "the same file"),
        ("--csv a --findings ./a", "the same file"),
        ("--findings link", "would overwrite the input"),
        ("--plot a.txt", "must end in|needs matplotlib"),
        ("--group day --save other", "must be a directory"),
    ],
)
def test_outputs_are_checked_before_the_work(flags, message, fit, monkeypatch):
    os.link("flow.csv", "link")
    Path("other").touch()
    monkeypatch.setattr(_run, "run", lambda *arguments: pytest.fail("the work began"))
    status, _, err = fit("flow.csv", *flags.split())
    assert status == 1
    assert re.search(message, err)


def test_a_warning_is_one_line(fit):
    np.savetxt("walk.txt", np.random.default_rng(0).normal(size=400).cumsum())
    status, _, err = fit("walk.txt")
    assert status == 0
    assert re.fullmatch('dphmm: warning: model "normal" does not fit.*\n', err)


@pytest.mark.parametrize(
    ("flags", "refusal"),
    [
        (["--all-columns"], "watch takes one column"),
        (["--where", "a=b"], "--where cannot be applied to a stream"),
        (["--row", "a"], "--row cannot be applied to a stream"),
        (["--resample", "1h"], "--resample cannot be applied to a stream"),
        (["--aggregate", "sum"], "--aggregate needs --resample"),
        (["--difference"], "--difference cannot be applied to a stream"),
    ],
)
def test_the_help_of_watch_leaves_out_what_it_refuses(command, capsys, flags, refusal):
    helps = {}
    for name in ("fit", "watch"):
        with pytest.raises(SystemExit):
            command(name, "--help")
        helps[name] = " ".join(capsys.readouterr().out.split())
    for text in (flags[0], "position; repeat for more", "preparing the series"):
        assert text in helps["fit"]
        assert text not in helps["watch"]
    ended = command("watch", *flags)
    assert ended.status == 2
    assert refusal in ended.err
