"""A result for the eye and for other tools: text, HTML, plots and ArviZ.

`plots` and `arviz` import their libraries, so they are loaded on first use.
"""

from dphmm._views import brief, columns, findings, html, impact, overview, page, summary, wording
from dphmm._views.report import Report, printable

__all__ = [
    "Report",
    "brief",
    "columns",
    "findings",
    "html",
    "impact",
    "overview",
    "page",
    "printable",
    "summary",
    "wording",
]
