"""The examples in the docs run, and the docs' links and names are whole."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import dphmm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("ignore::FutureWarning:arviz")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        exec(compile(example, str(page), "exec"), names)
    plt.close("all")
    assert "dphmm" in names


@pytest.mark.skipif(sys.platform == "win32", reason="the guides' commands are for a POSIX shell")
@pytest.mark.parametrize("name", ["metric", "gate", "fleet", "sensors"])
def test_a_guides_commands_run(name, tmp_path, monkeypatch):
    """On the files that its first example writes."""
    page = ROOT / "docs" / f"{name}.md"
    monkeypatch.chdir(tmp_path)
    exec(examples(page)[0], {})
    blocks = re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    assert blocks
    program = f'set -e; dphmm() {{ {shlex.quote(sys.executable)} -m dphmm "$@"; }}\n'
    for block in blocks:
        ended = subprocess.run(["sh", "-c", program + block], capture_output=True, text=True)
        assert ended.returncode == (3 if "# exits with 3" in block else 0), ended.stderr
        assert ended.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: dphmm\.(\w+)$", page, re.MULTILINE)) == sorted(dphmm.__all__)


def test_the_manual_stays_short():
    words = {page.name: len(page.read_text("utf-8").split()) for page in PAGES}
    assert sum(words.values()) <= 24_000, words
