"""The examples in the docs run, and the docs' links and names are whole."""

import ast
import inspect
import re
from operator import attrgetter
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import dphmm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    public = [*dphmm.__all__, *(name for name in dir(dphmm.Fit) if not name.startswith("_"))]
    assert [name for name in public if not re.search(rf"\b{name}\b", page)] == []


def documented_calls():
    """Each `name(arguments)` on the API page, in a block of text or in a table's first cell."""
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    blocks = re.findall(r"^```text\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    cells = re.findall(r"^\| (.*?) \|", page, re.MULTILINE)
    return re.findall(r"(?:dphmm\.)?([\w.]+)\(([^()]*)\)", " ".join(blocks + cells))


@pytest.mark.parametrize(("name", "arguments"), documented_calls())
def test_the_api_page_has_the_signatures_of_the_code(name, arguments):
    """It may leave out a default, `...` stands for further arguments, and `()` for any."""
    owners = dphmm, dphmm.Fit, dphmm.Monitor, dphmm.Fits, dphmm.Fleet
    owner = next(x for x in owners if hasattr(x, name.split(".")[0]))
    parameters = inspect.signature(attrgetter(name)(owner)).parameters
    actual = [parameter for name, parameter in parameters.items() if name != "self"]
    written = [word.strip().partition("=") for word in arguments.split(",") if word]
    names = [name for name, _, _ in written]
    expected = [parameter.name for parameter in actual]
    positional = sum(parameter.kind < parameter.KEYWORD_ONLY for parameter in actual)
    if positional < len(actual):
        expected.insert(positional, "*")
    if "..." in names:
        names.remove("...")
        expected = [name for name in expected if name in names]
    assert names == expected or not names
    for name, _, default in written:
        assert not default or ast.literal_eval(default) == parameters[name].default, name
