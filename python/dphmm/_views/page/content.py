"""What the page's script reads: the series, and a row for each finding."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from dphmm._results import Posterior
from dphmm._views import findings, moments, wording
from dphmm._views.overview import Overview, Row
from dphmm._views.page.picture import Picture, Pool
from dphmm._views.report import printable

_ALL_BINS = 300_000
"""Shared among the series, each of which gets from 60 to 1,000."""


def _finding(fit: Posterior, row: Row, picture: Picture) -> dict[str, Any]:
    found = row.finding
    return {
        "form": str(found.form[0]),
        "up": int(found.size[0] > 0),
        "size": float(f"{row.relative_size:.4g}"),
        "amount": printable(row.amount),
        "when": printable(findings.when(fit, found, 0)),
        "sentence": printable(row.sentence),
        **picture.mark(found),
    }


def content(
    whole: Overview,
    fits: Iterable[tuple[Hashable, Posterior]],
    warnings: Mapping[Any, Iterable[Warning]],
) -> dict[str, Any]:
    """Takes one fit at a time, since those of a batch may not fit in memory together."""
    ranks: dict[Hashable, list[int]] = {}
    for rank, row in enumerate(whole.rows):
        ranks.setdefault(row.key, []).append(rank)
    bins = int(np.clip(_ALL_BINS // max(whole.fitted, 1), 60, 1000))
    series: list[dict[str, Any]] = []
    rows: list[dict[str, Any]] = [{} for _ in whole.rows]
    labels, axes, times = Pool(), Pool(), {}
    for key, fit in fits:
        own = ranks.get(key, [])
        picture = Picture(fit, [whole.rows[rank].finding for rank in own], bins)
        for rank in own:
            rows[rank] = {"series": len(series), **_finding(fit, whole.rows[rank], picture)}
            times[key] = fit._record.data.time
        notes = dict.fromkeys([*fit._record.doubts, *map(str, warnings.get(key, ()))])
        series.append(
            {
                "name": printable(str(key)),
                "about": picture.about(),
                "notes": list(map(printable, notes)),
                "axis": axes.place(picture.axis(labels)),
                "panels": picture.panels(),
            }
        )
    together = whole.together()
    places = {time: place for place, (time, _) in enumerate(together)}
    starts = moments.shared(times, whole.rows)[1][:, 0].tolist()
    for told, row, start in zip(rows, whole.rows, starts, strict=True):
        told["time"] = start
        if told["form"] != "drift" and (time := wording.label(row.labels[0][0])) in places:
            told["together"] = places[time]
    failed = whole.errors.items()
    return {
        "together": [[printable(time), words] for time, words in together],
        "remarks": whole.remarks(len(rows)),
        "findings": rows,
        "series": series + [{"name": printable(str(k)), "error": printable(x)} for k, x in failed],
        "labels": [printable(text) for text in labels],
        "axes": list(axes),
    }
