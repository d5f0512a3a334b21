"""A fit in words and short tables, for printing and for notebooks."""

import numpy as np

from dphmm._choice import Weighed
from dphmm._results import Posterior, Record
from dphmm._sampling import diagnostics
from dphmm._views import wording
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


def headline(fit: Posterior) -> str:
    count, name = len(fit.changepoints), fit._record.series.name
    found = counted(count, "change") if count else "No change"
    return f"{found} in {counted(fit.n, 'point')}" + (f" of {name}" if name else "")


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
    if not record.candidates:
        return name
    if record.background.noise.kind == "bursty":
        return f"{name}, chosen automatically: in place of {record.candidates[0].label}"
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
    return Details(
        read=source.split("\n") if source else [],
        missing=counted(missing, noun) if missing else "",
        changes=_count(fit),
        method=_method(record),
        evidence="" if fit.log_evidence is None else f"{fit.log_evidence:,.3f} (log)",
        **own,
    )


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


def report(fit: Posterior) -> Report:
    record = fit._record
    background = ", ".join(record.background.words(record.series.time.clock))
    about = details(
        fit, "point", model=_model(record), background=background, outliers=_outliers(record)
    )
    shown = wording.most_important(fit, MOST_CHANGES)
    changes = [wording.sentence(fit, record.places, fit._facts.sizes, i) for i in shown]
    return Report(headline(fit), changes, remarks(fit), regimes(fit), about)
