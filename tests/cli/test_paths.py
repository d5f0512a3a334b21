import os
import subprocess
import sys
from pathlib import Path

import pytest

import dphmm


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout")
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_a_log_is_added_to(name):
    log = Path("log")
    log.write_text("earlier\n")
    with log.open("a") as stream:
        command = [sys.executable, "-m", "dphmm", "fit", "flow.csv", "--seed", "1", "--csv", name]
        subprocess.run(command, stdout=stream, check=True)
    earlier, header, change, *summary = log.read_text().splitlines()
    assert (earlier, header[:10], change[:13]) == ("earlier", "index,time", "30,2020-01-31")
    assert "60 points" in summary[0]


def test_every_path_may_start_at_home(fit, command, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    Path("flow.csv").rename(home / "flow.csv")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    assert fit("~/flow.csv", "--csv=~/a.csv", "--save=~/a.dphmm", "--plot=~/a.png").status == 0
    assert command("show", "~/a.dphmm").status == 0
    assert "would overwrite the input" in fit("~/flow.csv", "--csv=~/flow.csv").err
    dphmm.load("~/a.dphmm").save(Path("~/b.dphmm"))
    dphmm.fit_many([dphmm.read_series("~/flow.csv")], "normal", draws=3, directory="~/batch")
    written = {path.name for path in home.iterdir()}
    assert written == {"flow.csv", "a.csv", "a.dphmm", "a.png", "b.dphmm", "batch"}
    assert list(tmp_path.iterdir()) == [home]
