import io
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import dphmm

TEXTS = ["=1+1", "<b>x</b>", "$a_b$ in $"]


@pytest.fixture(params=TEXTS)
def text(request):
    return request.param


@pytest.fixture
def named(quick_fit, step, text):
    index = pd.Index([f"{text}{i}" for i in range(80)], name=text)
    covariates = {text: np.random.default_rng(1).normal(size=80)}
    model = dphmm.Regression(prior_mean=dphmm.Flat())
    return quick_fit(pd.Series(step, index, name=text), model, covariates=covariates)


def written(figure):
    """Typeset mathematics would come out as a glyph at a time."""
    buffer = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(buffer, format="svg")
    return [node.text for node in ElementTree.fromstring(buffer.getvalue()).findall(".//{*}text")]


def test_text_stays_text_in_the_plot(named, text, ax):
    words = written(named.plot(ax=ax))
    assert words.count(text) == 2
    assert f"{text}0" in words
    assert any(word.endswith(f"points of {text}") for word in words)


@pytest.mark.parametrize("text", ["$a_b$"])
def test_a_covariates_name_stays_text_in_the_trace(named, text, ax):
    assert any(
        word.startswith(f"prior_mean_{text}:") for word in written(named.plot("trace", ax=ax))
    )


def test_text_stays_text_in_html(named, text):
    page = ElementTree.fromstring(named._repr_html_())
    assert page.find(".//b") is None
    assert page.findtext("p/strong").endswith(f"of {text}")
    assert {f"{text} (SD)", f"{text}0"} <= set(page.itertext())
    assert {"tex2jax_ignore", "mathjax_ignore"} <= set(page.get("class").split())


def test_html_says_what_the_summary_says(stepped):
    page = ElementTree.fromstring(stepped._repr_html_())
    assert [caption.text for caption in page.iter("caption")] == ["Regimes", "Details"]
    assert all(piece in stepped.summary() for piece in page.itertext())
