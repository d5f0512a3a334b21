"""A fit in words and short tables, for printing and for notebooks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dphmm._results import Posterior
from dphmm._sampling import diagnostics
from dphmm._views import wording
from dphmm._views.wording import counted, label, time_of

MOST_CHANGES = 10
_MOST_POSSIBLE = 3


@dataclass(frozen=True)
class Table:
    """Text cells."""

    title: str
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Report:
    """What the text and the notebook's view both show."""

    headline: str
    changes: list[str]
    remarks: list[str]
    table: Table | None
    facts: dict[str, str]


def figure(value: float, sd: float) -> str:
    """With enough digits to show the SD's first two."""
    ratio = abs(value) / sd if sd > 0 and np.isfinite([value, sd]).all() else 1.0
    digits = int(np.clip(np.log10(max(ratio, 1.0)) + 2.5, 3, 15))
    return f"{value:,.0f}" if 10.0**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def headline(fit: Posterior) -> str:
    count, name = len(fit.changepoints), fit._record.series.name
    found = counted(count, "change") if count else "No change"
    return f"{found} in {counted(fit.n, 'point')}" + (f" of {name}" if name else "")


def changes(fit: Posterior) -> list[str]:
    """A line for each of the most important."""
    places, sizes = fit._record.places, fit._facts.sizes
    return [
        wording.sentence(fit, places, sizes, i) for i in wording.most_important(fit, MOST_CHANGES)
    ]


def left_out(fit: Posterior) -> list[str]:
    if (more := len(fit._record.changepoints) - MOST_CHANGES) <= 0:
        return []
    return [f"These are the most important; the table of changes has {more:,} more."]


def remarks(fit: Posterior) -> list[str]:
    """What those lines leave out, and any reason to doubt them."""
    record, lines = fit._record, left_out(fit)
    if record.before_limits is not None:
        lines.append(
            f"Without the limits there would be {len(record.before_limits.changepoints):,}."
        )
    places, sizes = fit._facts.possible
    newest = places.changepoints == fit._facts.newest
    others = np.flatnonzero(~newest)
    shown = others[np.argsort(-places.probability[others], kind="stable")]
    shown = shown[: 0 if lines else _MOST_POSSIBLE]
    lines += [f"Possibly {wording.sentence(fit, places, sizes, i)}" for i in sorted(shown)]
    if (more := len(others) - len(shown)) and record.before_limits is None:
        lines.append(f"The table of possible changes has {more:,} more.")
    for i in np.flatnonzero(newest).tolist():
        lines.append(f"Possibly {wording.sentence(fit, places, sizes, i)}")
        lines.append("That is the last point alone: it is an outlier, or it begins a new regime.")
    return lines + record.doubts


def _parts(candidate: str) -> tuple[str, list[str]]:
    """The model and the words for its background, from such as "ar(1) (weekly cycle)"."""
    name, _, words = candidate.partition(" (")
    return name, words.removesuffix(")").split(", ") if words else []


def _lead(candidates: tuple[tuple[str, float], ...]) -> str:
    """Over the best that goes by another label, with what that lacks if it only lacks something."""
    winner = candidates[0][0]
    others = [(other, weight) for other, weight in candidates if other != winner]
    if not others:
        return "the only model for such data"
    runner_up, behind = others[0]
    (name, words), (their_name, their_words) = _parts(winner), _parts(runner_up)
    if name == their_name and set(their_words) < set(words):
        lacking = (word for word in words if word not in their_words)
        nouns = (f"the {word.removeprefix('judged by its ')}" for word in lacking)
        runner_up = f"{name} without {' or '.join(nouns)}"
    return f"{-behind:,.1f} in log odds ahead of {runner_up}"


def facts(fit: Posterior) -> dict[str, str]:
    record = fit._record
    result = {
        "Read": record.series.source or "",
        "Model": record.background.qualified(record.model),
    }
    if record.background.tolerant and record.candidates:
        result["Model"] += f", chosen automatically: in place of {record.candidates[0][0]}"
    elif record.candidates:
        result["Model"] += f", chosen automatically: {_lead(record.candidates)}"
    result["Background"] = ", ".join(record.background.words(record.series.time.clock))
    if missing := int(np.isnan(record.series.values).sum()):
        result["Missing"] = counted(missing, "point")
    if len(record.background.outliers):
        some = ", ".join(
            label(time) for time in record.series.time.at(record.background.outliers[:6])
        )
        more = ", ..." * (len(record.background.outliers) > 6)
        what = "of the steps " * record.background.differenced
        result["Outliers"] = f"{len(record.background.outliers):,} {what}set aside, at {some}{more}"
    return {key: value for key, value in result.items() if value} | sampling(fit)


def sampling(fit: Posterior) -> dict[str, str]:
    """The facts about the count and the run."""
    record, counts, result = fit._record, fit.count_probability, {}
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
        result["Method"] = f"{fit.method}, {counted(chains, 'chain')} of {counted(draws, 'draw')}"
        if record.options.thin > 1:
            result["Method"] += f", {record.options.thin} sweeps apart"
        watched = [np.diff(record.offsets), record.log_posterior]
        if draws >= 4:
            r_hats, sizes = zip(*map(diagnostics.both, watched), strict=True)
            r_hat, ess = max(r_hats), min(sizes)
            result["Method"] += f"; R-hat {r_hat:.2f}, ESS {ess:,.0f}"
    if fit.log_evidence is not None:
        result["Evidence"] = f"{fit.log_evidence:,.3f} (log)"
    return result


def regimes(fit: Posterior) -> Table | None:
    """None where there are too many to read."""
    record, edges = fit._record, np.r_[0, fit._record.changepoints, fit.n]
    if len(record.changepoints) > MOST_CHANGES:
        return None
    # An intercept, or a line's first value, is not the level that a reader looks for.
    averaged = (
        record.parameter_names[0] not in ("mean", "rate", "share")
        or len(record.parameter_names) > 2
    )
    averages, rows = fit._facts.averages if averaged else None, []
    for i, parameters in enumerate(fit._facts.regimes):
        figures = [f"{figure(mean, sd)} ({figure(sd, sd)})" for mean, sd, *_ in parameters]
        level = [] if averages is None else [figure(averages[i], abs(averages[i]) / 100)]
        rows.append([time_of(fit, edges[i]), time_of(fit, edges[i + 1] - 1), *level, *figures])
    names = [f"{name} (SD)" for name in record.parameter_names]
    return Table("Regimes", ["from", "to", *["average"] * averaged, *names], rows)


def printable(text: str) -> str:
    """Users' text cannot break a line or steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def report(fit: Posterior) -> Report:
    return Report(headline(fit), changes(fit), remarks(fit), regimes(fit), facts(fit))


def text(report: Report) -> str:
    lines = [report.headline, *(f"  {line}" for line in (*report.changes, *report.remarks))]
    if table := report.table:
        rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", table.title, *("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)]
    lines += ["", "Details"]
    for key, value in report.facts.items():
        first, *rest = value.split("\n") if key == "Read" else [value]
        lines += [f"  {key + ':':<12}{first}", *(" " * 14 + line for line in rest)]
    return "\n".join(map(printable, lines))
