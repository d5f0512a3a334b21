"""The file: the markup, with the style, the script and the content set into it."""

import base64
import hashlib
import html
import json
from collections.abc import Hashable, Iterable, Mapping
from importlib import resources
from string import Template
from typing import Any

from dphmm._results import Posterior
from dphmm._views import overview
from dphmm._views.page.content import content
from dphmm._views.report import printable


def _source(*names: str) -> str:
    folder = resources.files("dphmm._views.page")
    return "\n".join((folder / name).read_text("utf-8") for name in names)


def _digest(source: str) -> str:
    """By which the page's policy lets its own style and script run, and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()


def _filled(headline: str, held: dict[str, Any]) -> bytes:
    style, script = _source("page.css"), _source("plot.js", "detail.js", "table.js")
    page = Template(_source("page.html")).substitute(
        headline=html.escape(printable(headline)),
        style=style,
        style_digest=_digest(style),
        script=script,
        script_digest=_digest(script),
        # Without a "<", users' text can neither end the element nor begin a comment in it.
        content=json.dumps(held, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )
    return page.encode()


def of_many(
    whole: overview.Overview,
    fits: Iterable[tuple[Hashable, Posterior]],
    warnings: Mapping[Any, Iterable[Warning]],
) -> bytes:
    return _filled(whole.headline, content(whole, fits, warnings))


def of_one(fit: Posterior, headline: str, summary: str) -> bytes:
    whole = overview.of_one(fit)
    held = content(whole, [(fit._record.data.name or "value", fit)], {})
    return _filled(headline, held | {"summary": summary})
