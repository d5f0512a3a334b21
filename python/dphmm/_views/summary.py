"""A fit in words and short tables, for printing and for notebooks."""

import numpy as np
from numpy.typing import NDArray

from dphmm._choice import Weighed
from dphmm._results import Findings, Places, Posterior, Record
from dphmm._sampling import diagnostics
from dphmm._views import findings, recurrence, shapes, shares, wording
from dphmm._views.report import Details, Report, Table
from dphmm._views.wording import counted, label, time_of

MOST_CHANGES = 10
_MOST_POSSIBLE = 3
_MOST_OUTLIERS = 6


def figure(value: float, sd: float) -> str:
    """With enough digits to show the SD's first two."""
    ratio = abs(value) / sd if sd > 0 and np.isfinite([value, sd]).all() else 1.0
    digits = int(np.clip(np.log10(max(ratio, 1.0)) + 2.5, 3, 15))
    return f"{value:,.0f}" if 10.0**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def _without_limits(fit: Posterior) -> int:
    """The number of findings and slivers, or 0 if no limits were given."""
    if not fit._record.limits:
        return 0
    found = type(fit)(fit._record.unlimited)._facts.findings
    return len(found) + found.slivers


def verdict(fit: Posterior, points: str, *, wanders: bool) -> str:
    """The first line, in which the data are called `points`."""
    found = fit._facts.findings
    if (found.form != "drift").any():
        return f"{counted(len(found), 'change')} in {points}"
    if len(found) and _without_limits(fit) > len(found):
        return f"Only drift in {points} passes the limits"
    if len(found) and found.slivers:
        return f"Drift, and otherwise only slight change, in {points}"
    if len(found):
        return f"No abrupt change in {points}, only drift"
    if _without_limits(fit):
        return f"No change in {points} passes the limits"
    kinds = fit._record.channels[0].background.kinds
    asked = f" of {' or '.join(kinds)}" if kinds else ""
    if fit._facts.habit:
        return f"No lasting change{asked} in {points}"
    if found.slivers:
        return f"Only slight change in {points}"
    return f"No {'abrupt ' * wanders}change{asked} in {points}"


def headline(fit: Posterior) -> str:
    name = fit._record.series.name
    points = counted(fit.n, "point") + (f" of {name}" if name else "")
    wanders = not len(fit._facts.findings) and fit._facts.wander is not None
    text = verdict(fit, points, wanders=wanders)
    doubtful = text == f"No change in {points}" and fit.count_probability[0] < 0.5
    if doubtful and (fit._facts.possible[0].probability > 0.5).any():
        return f"No sure change in {points}"
    return text


def wander(column: Posterior, name: str) -> list[str]:
    if (reach := column._facts.wander) is None:
        return []
    lowest, highest = wording.numbers(*reach, np.inf)
    return [f"{name} wandered between {lowest} and {highest}."]


def left_out(fit: Posterior, listed: int, possible: int = 0) -> list[str]:
    """Counts what has no line of its own."""
    found = fit._facts.findings
    counts = {
        "smaller finding": len(found) - listed,
        "slight change": 0 if fit._record.limits else found.slivers,
        "possible change": possible,
    }
    parts = [counted(count, noun) for noun, count in counts.items() if count]
    lines = [f"Not listed: {', '.join(parts)}."] if parts else []
    if (every := _without_limits(fit)) > len(found):
        lines.append(f"Without the limits there would be {every:,}.")
    return lines


def _untold(found: Findings, places: Places) -> NDArray[np.bool_]:
    """Which of the places no finding accounts for. A drift may hide a step."""
    sharp = found.take(found.form != "drift")
    begun = np.searchsorted(np.sort(sharp.index), places.upper, side="right")
    return np.asarray(begun == np.searchsorted(np.sort(sharp.end), places.lower))


def _rivals(found: Findings, possible: Findings) -> NDArray[np.bool_]:
    """Beside a few findings, a possible change earns a line if it is about as likely as not, and
    a third as large as they are."""
    if not len(found):
        return np.ones(len(possible), bool)
    largest = np.abs(found.size[found.kind == "level"]).max(initial=0)
    large = (possible.kind == "level") & (np.abs(possible.size) >= largest / 3)
    return np.asarray(large & (possible.probability >= 0.4) & (len(found) <= _MOST_POSSIBLE))


def _remarks(fit: Posterior, listed: int) -> list[str]:
    """What the findings' lines leave out, and any reason to doubt them."""
    record, found, (places, sizes) = fit._record, fit._facts.findings, fit._facts.possible
    possible, newest = Findings.of_changes(places, sizes), places.changepoints == fit._facts.newest
    others = np.flatnonzero(_untold(found, places) & ~newest & (not record.limits))
    worth = others[_rivals(found, possible)[others] & (fit._facts.habit is None)]
    shown = np.sort(worth[np.argsort(-places.probability[worth], kind="stable")[:_MOST_POSSIBLE]])
    lines = [] if listed or fit._facts.habit else wander(fit, f"The {findings.level_name(fit)}")
    for i in (*shown, *np.flatnonzero(newest)):
        lines.append(f"Possibly {findings.sentence(fit, possible, i, places)}")
    if newest.any():
        lines.append("That is the last point alone: it is an outlier, or it begins a new regime.")
    lines += left_out(fit, listed, len(others) - len(shown))
    return lines + recurrence.hint(record) + record.doubts


def _lead(winner: Weighed, *others: Weighed) -> str:
    """Over the best that goes by another label, with what that lacks if it only lacks something."""
    rival = next((other for other in others if other.label != winner.label), None)
    if rival is None:
        return "the only model for such data"
    name = rival.label
    if rival.model == winner.model and set(rival.background) < set(winner.background):
        lacking = (f"the {part}" for part in winner.background if part not in rival.background)
        name = f"{rival.model} without {' or '.join(lacking)}"
    return f"{-rival.log_weight:,.1f} in log odds ahead of {name}"


def _model(record: Record) -> str:
    name = record.background.qualified(record.model)
    if count := len(record.series.categories):
        return f"{name}, with {count} categor{'y' if count == 1 else 'ies'}"
    if record.background.of_shapes:
        return shapes.model(record)
    if not record.candidates:
        return name
    if record.background.noise.kind == "bursty":
        return f"{name}, chosen automatically: in place of {record.candidates[0].label}"
    if kinds := record.background.kinds:
        return f"{name}, chosen automatically: for changes of {' or '.join(kinds)}"
    return f"{name}, chosen automatically: {_lead(*record.candidates)}"


def _outliers(record: Record) -> str:
    if not len(outliers := record.background.outliers):
        return ""
    times = [label(time) for time in record.series.time.at(outliers[:_MOST_OUTLIERS])]
    if len(outliers) > _MOST_OUTLIERS:
        times.append("...")
    return f"{len(outliers):,}{record.background.scale.subject} set aside, at {', '.join(times)}"


def _count(fit: Posterior) -> str:
    counts = fit.count_probability
    likely = sorted(k for k in np.argsort(-counts)[:4] if counts[k] >= 0.005)
    if counts[likely].sum() <= 0.8:
        low, high = np.searchsorted(np.cumsum(counts), [0.025, 0.975])
        return f"{low:,} to {high:,} with probability 0.95, faint ones included"
    text = ", ".join(f"P({k}) = {counts[k]:.2f}" for k in likely)
    return f"{text}, faint ones included" if counts.argmax() > len(fit.changepoints) else text


def _method(record: Record) -> str:
    options, (chains, draws) = record.options, record.alpha.shape
    if options.method == "exact":
        return f"exact, with {chains * draws:,} independent draws"
    text = f"{options.method}, {counted(chains, 'chain')} of {counted(draws, 'draw')}"
    if options.thin > 1:
        text += f", {options.thin} sweeps apart"
    if draws >= 4:
        watched = [np.diff(record.offsets), record.log_posterior]
        r_hats, sizes = zip(*map(diagnostics.both, watched), strict=True)
        text += f"; R-hat {max(r_hats):.2f}, ESS {min(sizes):,.0f}"
    return text


def details(fit: Posterior, noun: str, **own: str) -> Details:
    """Those of any fit, with its `own`. The `noun` is for one of its values."""
    record, source = fit._record, fit._record.data.source
    missing = sum(int(np.isnan(channel.given.values).sum()) for channel in record.channels)
    changes, count = _count(fit), len(record.changepoints)
    if count != len(fit._facts.findings):
        changes += f"; the table of changes has {count:,}"
    return Details(
        read=source.split("\n") if source else [],
        missing=counted(missing, noun) if missing else "",
        changes=changes,
        method=_method(record),
        evidence="" if fit.log_evidence is None else f"{fit.log_evidence:,.3f} (log)",
        **own,
    )


def regimes(fit: Posterior) -> Table | None:
    """None where there are too many to read."""
    record, edges = fit._record, np.r_[0, fit._record.changepoints, fit.n]
    if len(record.changepoints) > MOST_CHANGES:
        return None
    if record.background.of_shapes:
        return shapes.regimes(fit)
    # An intercept, or a line's first value, is not the level that a reader looks for.
    names = record.parameter_names
    averaged = names[0] not in ("mean", "rate", "share") or len(names) > 2
    shown = list(range(len(names)))
    if record.series.categories:
        averaged, shown = False, shares.shown(fit)
    averages, rows = fit._facts.averages if averaged else None, []
    for i, parameters in enumerate(fit._facts.regimes[:, shown]):
        figures = [f"{figure(mean, sd)} ({figure(sd, sd)})" for mean, sd, *_ in parameters]
        level = [] if averages is None else [figure(averages[i], abs(averages[i]) / 100)]
        rows.append([time_of(fit, edges[i]), time_of(fit, edges[i + 1] - 1), *level, *figures])
    header = [f"{names[j]} (SD)" for j in shown]
    return Table("Regimes", ["from", "to", *["average"] * averaged, *header], rows)


def report(fit: Posterior) -> Report:
    record = fit._record
    background = ", ".join(record.background.words(record.series.time.clock))
    about = details(
        fit, "point", model=_model(record), background=background, outliers=_outliers(record)
    )
    found = fit._facts.findings
    lines = [findings.sentence(fit, found, i, record.places) for i in findings.largest(found)]
    told = findings.habit(fit) + lines
    return Report(headline(fit), told, _remarks(fit, len(lines)), regimes(fit), about)
