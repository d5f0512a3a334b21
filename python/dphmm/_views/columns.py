"""A fit of several columns in words."""

from collections import Counter

import numpy as np

from dphmm._results import Posterior
from dphmm._tables import TablePosterior
from dphmm._views import summary, wording
from dphmm._views.report import Report, Table
from dphmm._views.wording import counted

_MOST_NAMED = 3
_MOST_SHOWN = 4
_SORTS = {"normal": "shifts under a shared covariance", "meanvar": "means and covariance change"}


def name_of(fit: TablePosterior, place: int) -> str:
    label = fit._record.table.labels[place]
    return label if isinstance(label, str) else f"column {label}"


def headline(fit: TablePosterior) -> str:
    count = len(fit.changepoints)
    found = counted(count, "change") if count else "No change"
    return f"{found} in {counted(fit.n, 'row')} of {counted(len(fit._record.channels), 'column')}"


def most_affected(fit: TablePosterior, count: int) -> list[int]:
    """In the table's order."""
    moves = fit._record.moves
    worth = np.maximum(moves.probability * moves.gain, 0)
    totals = worth[:, :-1].sum(axis=0)
    np.add.at(totals, moves.pair, worth[:, -1:])
    return sorted(np.argsort(-totals, kind="stable")[:count].tolist())


def _move(fit: TablePosterior, i: int, place: int) -> str:
    facts = fit._facts
    if place == len(fit._record.channels):
        first, second = (name_of(fit, j) for j in fit._record.moves.pair[i])
        return f"the correlation of {first} and {second} {wording.movement(facts.related, i)}"
    column, sizes = Posterior(facts.column(place)), facts.sizes_of(place)
    subject = wording.subject(column, sizes.kind[i])
    name = name_of(fit, place) if subject == "level" else f"the {subject} of {name_of(fit, place)}"
    return f"{name} {wording.movement(sizes, i, wording.per_step(column))}"


def sentence(fit: TablePosterior, i: int) -> str:
    record, ranking = fit._record, fit._facts.ranking[i].tolist()
    probability = record.moves.probability[i]
    moved = [place for place in ranking if probability[place] > 0.5]
    named = _MOST_NAMED + (len(moved) == _MOST_NAMED + 1)
    parts = [_move(fit, i, place) for place in moved[:named] or ranking[:1]]
    if more := sum(place < len(record.channels) for place in moved[named:]):
        parts.append(f"{counted(more, 'more column')} moved")
    lead = "" if moved else "no column stands out; perhaps "
    when = wording.place(fit, record.places, i) + wording.doubts(fit, record.places, i)
    return f"{when}: {lead}{'; '.join(parts)}"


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
    count = sum(len(column.background.outliers) for column in record.channels)
    outliers = f"{counted(count, 'cell')} set aside" if count else ""
    return Report(
        headline(fit),
        [sentence(fit, i) for i in wording.most_important(fit, summary.MOST_CHANGES)],
        summary.left_out(fit) + record.doubts,
        _regimes(fit),
        summary.details(fit, "cell", model=model, columns=_kinds(fit), outliers=outliers),
    )
