"""What only a real process shows: its streams, signals and terminal."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

FIT = [sys.executable, "-m", "dphmm", "fit", "--model", "normal", "--draws", "3", "--seed", "1"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and terminals")


def test_from_a_pipe_to_a_pipe():
    content = Path("flow.csv").read_bytes()
    ended = subprocess.run([*FIT, "-", "--json"], input=content, capture_output=True, check=True)
    assert json.loads(ended.stdout)["changepoints"] == [30]
    assert not ended.stderr


def test_a_file_on_standard_input_is_not_overwritten(fit, monkeypatch):
    with Path("flow.csv").open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert "would overwrite the input" in fit("-", "--csv", "flow.csv").err


@posix
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([*FIT, "flow.csv"], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


@posix
def test_a_terminal_shows_a_bar_and_takes_an_interrupt():
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    endless = [*FIT, "flow.csv", "--warmup", "20000000"]
    # A test run started in the background would pass on its deafness to interrupts.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(endless, stderr=terminal) as child:
        signal.signal(signal.SIGINT, before)
        os.close(terminal)
        shown = os.read(screen, 4096)
        child.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert child.returncode == 130
    assert b"Fitting" in shown
    assert b"Traceback" not in shown
