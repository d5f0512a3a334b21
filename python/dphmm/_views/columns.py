"""A fit of several columns in words."""

from collections import Counter

import numpy as np

from dphmm._results import Findings, Posterior
from dphmm._tables import TablePosterior
from dphmm._views import findings, recurrence, shapes, summary, wording
from dphmm._views.report import Report, Table
from dphmm._views.wording import counted

_MOST_NAMED = 3
_MOST_SHOWN = 4
_SORTS = {"normal": "shifts under a shared covariance", "meanvar": "means and covariance change"}


def name_of(fit: TablePosterior, place: int) -> str:
    label = fit._record.table.labels[place]
    return label if isinstance(label, str) else f"column {label}"


def _wanders(fit: TablePosterior) -> list[str]:
    """Of the first few columns that drift, where there is nothing else to tell."""
    if len(fit._facts.findings):
        return []
    channels = enumerate(fit._record.channels)
    drifting = [j for j, channel in channels if channel.background.noise_option == "drifting"]
    whole = fit._facts.unlimited()
    columns = ((Posterior(whole.column(j)), name_of(fit, j)) for j in drifting[:_MOST_NAMED])
    return [line for column in columns for line in summary.wander(*column)]


def headline(fit: TablePosterior) -> str:
    rows = f"{counted(fit.n, 'row')} of {counted(len(fit._record.channels), 'column')}"
    return summary.verdict(fit, rows, wanders=bool(_wanders(fit)))


def most_affected(fit: TablePosterior, count: int) -> list[int]:
    """In the table's order. Those with the largest findings are always among them."""
    moves, found = fit._record.moves, fit._facts.findings
    worth = np.maximum(moves.probability * moves.gain, 0)
    totals = worth[:, :-1].sum(axis=0)
    np.add.at(totals, moves.pair, worth[:, -1:])
    leading = [j for j in found.column[findings.largest(found)].tolist() if j >= 0]
    return sorted([*dict.fromkeys(leading + np.argsort(-totals, kind="stable").tolist())][:count])


def _told(fit: TablePosterior, place: int, found: Findings, i: int) -> str:
    column = Posterior(fit._facts.column(place))
    subject = findings.subject(column, found, i)
    name = name_of(fit, place) if subject == "level" else f"the {subject} of {name_of(fit, place)}"
    return f"{name} {findings.movement(column, found, i)}"


def _move(fit: TablePosterior, change: int, place: int) -> str:
    record, facts = fit._record, fit._facts
    if place < len(record.channels):
        return _told(fit, place, Findings.of_changes(record.places, facts.sizes_of(place)), change)
    first, second = (name_of(fit, j) for j in record.moves.pair[change])
    related = Findings.of_changes(record.places, facts.related)
    return f"the correlation of {first} and {second} {findings.movement(fit, related, change)}"


def _moves(fit: TablePosterior, change: int) -> str:
    record, ranking = fit._record, fit._facts.ranking[change].tolist()
    moved = [place for place in ranking if record.moves.probability[change, place] > 0.5]
    named = _MOST_NAMED + (len(moved) == _MOST_NAMED + 1)
    parts = [_move(fit, change, place) for place in moved[:named] or ranking[:1]]
    if more := sum(place < len(record.channels) for place in moved[named:]):
        parts.append(f"{counted(more, 'more column')} moved")
    return ("" if moved else "no column stands out; perhaps ") + "; ".join(parts)


def _moved_with(fit: TablePosterior, i: int) -> list[int]:
    """The other columns that have a change during a ramp, or at the edges of an episode."""
    record, found = fit._record.unlimited, fit._facts.findings
    start, end = found.index[i], found.end[i]
    during = (record.upper >= start) & (record.lower <= end) & (found.form[i] != "drift")
    if found.form[i] == "episode":
        during &= (record.lower <= start) | (record.upper >= end)
    moved = np.flatnonzero((record.moves.probability[during, :-1] > 0.5).any(axis=0))
    return [place for place in moved.tolist() if place != found.column[i]]


def _company(fit: TablePosterior, i: int) -> str:
    if len(others := _moved_with(fit, i)) > _MOST_NAMED:
        return f"; {counted(len(others), 'more column')} moved"
    return f"; {' and '.join(name_of(fit, j) for j in others)} moved too" if others else ""


def sentence(fit: TablePosterior, i: int) -> str:
    found = fit._facts.findings
    when = findings.place(fit, found, i) + findings.doubts(fit, found, i, fit._record.places)
    if found.change[i] >= 0:
        return f"{when}: {_moves(fit, found.change[i])}"
    if found.column[i] >= 0:
        return f"{when}: {_told(fit, found.column[i], found, i)}{_company(fit, i)}"
    return f"{when}: a correlation {findings.movement(fit, found, i)}"


def _regimes(fit: TablePosterior) -> Table | None:
    edges = np.r_[0, fit.changepoints, fit.n]
    if len(fit.changepoints) > summary.MOST_CHANGES:
        return None
    shown = most_affected(fit, _MOST_SHOWN)
    means = np.column_stack([fit._facts.means(place) for place in shown])
    doubts = (
        np.maximum(np.fmax.reduce(means) - np.fmin.reduce(means), np.fmax.reduce(abs(means)) / 10)
        / 10
    )
    rows = [
        [
            wording.time_of(fit, edges[i]),
            wording.time_of(fit, edges[i + 1] - 1),
            *(
                "-" if np.isnan(x) else summary.figure(x, sd)
                for x, sd in zip(row, doubts, strict=True)
            ),
        ]
        for i, row in enumerate(means)
    ]
    title = "Means" + " of the most affected columns" * (len(shown) < len(fit._record.channels))
    return Table(title, ["from", "to", *(name_of(fit, place) for place in shown)], rows)


def _kinds(fit: TablePosterior) -> str:
    """Each model and background, with the columns that have it."""
    record = fit._record
    kinds = [
        ", ".join([x.background.qualified(x.model), *x.background.words(record.table.time.clock)])
        if np.nanmin(x.series.values) < np.nanmax(x.series.values)
        else "constant"
        for x in record.channels
    ]
    counts = Counter(kinds).most_common()
    parts = [
        f"{name_of(fit, kinds.index(kind)) if count == 1 else counted(count, 'column')}: {kind}"
        for kind, count in counts[:_MOST_SHOWN]
    ]
    return "; ".join(parts + ["..."] * (len(counts) > _MOST_SHOWN))


def report(fit: TablePosterior) -> Report:
    record = fit._record
    model = record.joint.name
    model += f" ({_SORTS[model]})" if model in _SORTS else ""
    if record.candidates:
        model += ", chosen automatically"
    for rival in record.candidates[1:]:
        model += f": {-rival.log_weight:,.1f} in log odds ahead of {rival.label}"
    if record.channels[0].background.of_shapes:
        model = shapes.model(record)
    count = sum(len(column.background.outliers) for column in record.channels)
    outliers = f"{counted(count, 'cell')} set aside" if count else ""
    lines = [sentence(fit, i) for i in findings.largest(fit._facts.findings)]
    return Report(
        headline(fit),
        lines,
        _wanders(fit) + summary.left_out(fit, len(lines)) + recurrence.hint(record) + record.doubts,
        _regimes(fit),
        summary.details(fit, "cell", model=model, columns=_kinds(fit), outliers=outliers),
    )
