"""A fit in words and short tables, for printing and for notebooks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from dphmm._results import Posterior

_MOST_ROWS = 20


@dataclass(frozen=True)
class Table:
    """Text cells. Rows left out of the middle of a long table are one row of dots."""

    title: str
    header: list[str]
    rows: list[list[str]]


def label(value: Any) -> str:
    """A time as text, with no midnight on a plain date."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text.removesuffix(" 00:00:00")


def _figure(value: float, sd: float) -> str:
    """With enough digits to show the SD's first two."""
    ratio = abs(value) / sd if sd > 0 and np.isfinite([value, sd]).all() else 1.0
    digits = int(np.clip(np.log10(max(ratio, 1.0)) + 2.5, 3, 15))
    return f"{value:,.0f}" if 10.0**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _shown(count: int) -> list[int | None]:
    half = _MOST_ROWS // 2
    return (
        [*range(count)]
        if count <= _MOST_ROWS
        else [*range(half), None, *range(count - half, count)]
    )


def headline(fit: Posterior) -> str:
    count, name = len(fit.changepoints), fit._record.series.name
    found = _counted(count, "change") if count else "No change"
    return f"{found} in {_counted(fit.n, 'point')}" + (f" of {name}" if name else "")


def facts(fit: Posterior) -> dict[str, str]:
    record = fit._record
    result = {"Read": record.series.source or "", "Model": record.as_given.traits.label}
    if len(record.candidates) > 1:
        runner_up, behind = record.candidates[1]
        result["Model"] = (
            f"{result['Model']}, chosen automatically: "
            f"{-behind:,.1f} in log odds ahead of {runner_up}"
        )
    elif record.candidates:
        result["Model"] += ", chosen automatically: the only model for such data"
    result["Background"] = ", ".join(record.background.words(record.series.time.clock))
    result["Caution"] = record.doubt or ""
    if missing := int(np.isnan(record.series.values).sum()):
        result["Missing"] = _counted(missing, "point")
    if len(record.background.outliers):
        some = ", ".join(
            label(time) for time in record.series.time.at(record.background.outliers[:6])
        )
        more = ", ..." * (len(record.background.outliers) > 6)
        result["Outliers"] = f"{len(record.background.outliers):,} set aside, at {some}{more}"
        if record.background.outliers[-1] == fit.n - 1:
            result["Outliers"] += "; the last point may instead begin a new regime"
    counts = fit.count_probability
    likely = sorted(k for k in np.argsort(-counts)[:4] if counts[k] >= 0.005)
    if counts[likely].sum() > 0.8:
        result["Changes"] = ", ".join(f"P({k}) = {counts[k]:.2f}" for k in likely)
        result["Changes"] += ", faint ones included" * bool(counts.argmax() > len(fit.changepoints))
    else:
        low, high = np.searchsorted(np.cumsum(counts), [0.025, 0.975])
        result["Changes"] = f"{low:,} to {high:,} with probability 0.95, faint ones included"
    chains, draws = record.alpha.shape
    if fit.method == "exact":
        result["Method"] = f"exact, with {chains * draws:,} independent draws"
    else:
        result["Method"] = f"{fit.method}, {_counted(chains, 'chain')} of {_counted(draws, 'draw')}"
        if record.options.thin > 1:
            result["Method"] += f", {record.options.thin} sweeps apart"
        watched = fit.diagnostics.loc[["count", "log_posterior"]]
        if draws >= 4:
            r_hat, ess = watched["r_hat"].max(), watched["ess_bulk"].min()
            result["Method"] += f"; R-hat {r_hat:.2f}, ESS {ess:,.0f}"
    if fit.log_evidence is not None:
        result["Evidence"] = f"{fit.log_evidence:,.3f} (log)"
    return {key: value for key, value in result.items() if value}


def tables(fit: Posterior) -> list[Table]:
    record = fit._record

    def time(position: int) -> str:
        return label(record.series.time.at(np.array([position]))[0])

    def change(i: int) -> list[str]:
        index = record.changepoints[i]
        interval = f"{time(record.lower[i])} to {time(record.upper[i])}"
        return [str(index), *[time(index)] * timed, f"{record.probability[i]:.2f}", interval]

    def regime(i: int) -> list[str]:
        figures = (
            f"{_figure(m, sd)} ({_figure(sd, sd)})" for m, sd, *_ in fit._regime_summaries[i]
        )
        return [time(edges[i]), time(edges[i + 1] - 1), *figures]

    timed = record.series.time.labels is not None
    edges = np.r_[0, record.changepoints, fit.n]
    names = [f"{name} (SD)" for name in record.parameter_names]
    result = []
    for title, header, row, count in (
        (
            "Changes",
            ["index", *["time"] * timed, "probability", "95% interval"],
            change,
            len(edges) - 2,
        ),
        ("Regimes", ["from", "to", *names], regime, len(edges) - 1),
    ):
        rows = [["..."] * len(header) if i is None else row(i) for i in _shown(count)]
        if rows:
            result.append(Table(title, header, rows))
    return result


def printable(text: str) -> str:
    """Users' text cannot break a line or steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def text(fit: Posterior) -> str:
    lines = [headline(fit)]
    for key, value in facts(fit).items():
        first, *rest = value.split("\n") if key == "Read" else [value]
        lines += [f"  {key + ':':<12}{first}", *(" " * 14 + line for line in rest)]
    for table in tables(fit):
        rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", table.title]
        lines += ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]
    return "\n".join(map(printable, lines))
