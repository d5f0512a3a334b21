"""Each column read as a series of its own, with the changes at which it moved."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers, cached_property
from dphmm._models import Likelihood, traits
from dphmm._results import Channel, Facts, Findings, Record, Regimes, Sizes, sizes_between
from dphmm._sampling import Shared
from dphmm._tables.record import TableRecord

_DRAWS = 400
_FEWEST_DRAWS = 100
_ALL_READ = 16
"""Columns. Of more, findings are sought in those that lead a change or move alone."""
_CELLS = 50_000
"""Draws times changes to work through, for each column."""


def _moves_alone(channel: Channel) -> bool:
    """Whether its level can move without a change."""
    background, kind = channel.background, traits(channel.model)
    return bool(
        background.noise_option != "white" or len(background.outliers) or kind.trend or kind.lags
    )


def _matched(record: TableRecord) -> tuple[Integers, Integers]:
    """Which draws, and (draw, edge): the reported partition as each of them has it."""
    most = min(_DRAWS, max(_FEWEST_DRAWS, _CELLS // (len(record.changepoints) + 1)))
    regimes = Regimes.of(record, most)
    return regimes.picks, regimes.matched(record.changepoints)


def alone(
    record: TableRecord,
    place: int,
    likelihood: Likelihood,
    matched: tuple[Integers, Integers] | None = None,
) -> Record:
    """One chain of the column's own changes, with what its regimes share held fixed."""
    picks, edges = matched or _matched(record)
    own = record.moves.probability[:, place] > 0.5
    return Record(
        options=replace(record.options, chains=1, draws=len(picks)),
        **{name: x[own] for name, x in record.places._asdict().items()},
        boundaries=(edges[:, 1:-1][:, own].ravel().astype(np.int32),),
        offsets=np.arange(len(picks) + 1)[None] * int(own.sum()),
        **{
            name: getattr(record, name).ravel()[None, picks]
            for name in ("alpha", "beta", "log_posterior")
        },
        hyperparameters=Shared.fixed(likelihood.core.hyperparameters, (1, len(picks))),
        channels=(replace(record.channels[place], model=likelihood.resolved()),),
        candidates=(),
    )


def _filled(sizes: Sizes, where: NDArray[np.bool_], level: float, size: float) -> Sizes:
    levels = dict.fromkeys(("before", "after"), level)
    fills = levels | dict.fromkeys(("size", "size_lower", "size_upper", "percent"), size)
    filled: dict[str, Any] = {k: np.where(where, x, getattr(sizes, k)) for k, x in fills.items()}
    return sizes._replace(**filled)


class TableFacts(Facts):
    """Its sizes are those of whatever moved most at each change."""

    _record: TableRecord

    def __init__(self, record: TableRecord) -> None:
        super().__init__(record)
        self._sizes: dict[int, Sizes] = {}

    @cached_property
    def _matched(self) -> tuple[Integers, Integers]:
        return _matched(self._record)

    def column(self, place: int) -> Record:
        return alone(self._record, place, self._record.channels[place].likelihood(), self._matched)

    def sizes_of(self, place: int) -> Sizes:
        """At every change, between the nearest on each side at which the column moved."""
        record, (_, edges) = self._record, self._matched
        if not len(record.changepoints):
            return Sizes.none()
        if place not in self._sizes:
            own = np.flatnonzero(np.r_[True, record.moves.probability[:, place] > 0.5, True])
            changes = np.arange(1, edges.shape[1] - 1)
            firsts = own[np.searchsorted(own, changes) - 1]
            lasts = own[np.searchsorted(own, changes, side="right")]
            found = sizes_between(
                self.column(place), edges[:, firsts], edges[:, 1:-1], edges[:, lasts]
            )
            values = record.channels[place].series.values
            if (level := np.nanmin(values)) == np.nanmax(values):
                found = _filled(found, changes > 0, level, 0.0)
            counts = np.r_[0, np.cumsum(~np.isnan(values))]
            places = np.r_[0, record.changepoints, len(values)]
            unseen = np.equal(counts[places[firsts]], counts[record.changepoints])
            unseen |= counts[places[lasts]] == counts[record.changepoints]
            self._sizes[place] = _filled(found, unseen, np.nan, np.nan)
        return self._sizes[place]

    def means(self, place: int) -> Floats:
        """Of the column's values in each regime, free of its season and outliers."""
        record = self.column(place).reporting(self._record.places, None)
        seen = np.logical_or.reduceat(
            ~np.isnan(record.series.values), np.r_[0, record.changepoints]
        )
        return np.where(seen, Facts(record).averages, np.nan)

    def shown(self, place: int) -> Record:
        """The column with the sizes that the table gives its changes."""
        own = self._record.moves.probability[:, place] > 0.5
        sizes = self.sizes_of(place)._replace(importance=self._record.moves.gain[:, place].clip(1))
        return replace(self.column(place), sizes=Sizes._make(x[own] for x in sizes))

    @cached_property
    def ranking(self) -> Integers:
        """(change, rank): what moved most first, where the last place is the correlation."""
        moves = self._record.moves
        return np.lexsort((-moves.gain, -np.minimum(moves.probability, 0.5)))

    @cached_property
    def related(self) -> Sizes:
        """Of the correlation that moved most."""
        before, after, sd = self._record.moves.correlation.T
        size, unset = after - before, np.full(len(sd), np.nan)
        kind = np.full(len(sd), "correlation")
        return Sizes.of(kind, before, after, size, size - 1.96 * sd, size + 1.96 * sd, unset, unset)

    @cached_property
    def sizes(self) -> Sizes:
        record, leaders = self._record, self.ranking[:, 0]
        found = Sizes._make(column.copy() for column in self.related)
        for place in np.unique(leaders[leaders < len(record.channels)]).tolist():
            for column, own in zip(found, self.sizes_of(place), strict=True):
                column[leaders == place] = own[leaders == place]
        gains = record.moves.gains
        noise = len(record.table) * len(record.channels) / 2
        return found._replace(importance=gains / (gains.sum() + noise))

    def _findings_in(self, place: int) -> Findings:
        """Each column has an equal share of the importance, as it has a panel of the plot."""
        record, column = self._record, self.shown(place)
        gains = column.sizes.importance
        sizes = column.sizes._replace(importance=gains / (gains.sum() + len(record.table) / 2))
        found = Facts(replace(column, sizes=sizes)).every_finding()
        rows = np.append(np.flatnonzero(record.moves.probability[:, place] > 0.5), -1)
        return replace(
            found,
            change=rows[found.change],
            column=np.full(len(found), place),
            importance=found.importance / len(record.channels),
        )

    def every_finding(self) -> Findings:
        """Each column's own. A move that several share is told once, by the one that moved most."""
        record, leaders, count = self._record, self.ranking[:, 0], len(self._record.channels)
        read = [
            place
            for place, channel in enumerate(record.channels)
            if count <= _ALL_READ or place in leaders or _moves_alone(channel)
        ]
        # No column tells a change of correlation, or one that is faint in each.
        faint = record.moves.probability[np.arange(len(leaders)), leaders] <= 0.5
        changes = Findings.of_changes(record.places, self.sizes)
        changes = replace(changes, column=np.where(leaders < count, leaders, -1))
        parts = [*map(self._findings_in, read), changes.take(faint | (leaders == count))]
        found = Findings.joined(parts)

        ranks = np.append(np.argsort(self.ranking), np.zeros((1, count + 1), int), axis=0)
        found = found.once_each(ranks[found.change, found.column])
        return replace(found, slivers=max(part.slivers for part in parts))

    @cached_property
    def wander(self) -> None:
        return None

    @cached_property
    def finding_leaders(self) -> list[object]:
        whole, found = self._record.unlimited, self.findings
        labels, rows = whole.table.labels, np.searchsorted(whole.changepoints, found.index)
        return [
            labels[place] if place >= 0 else tuple(labels[j] for j in whole.moves.pair[row])
            for place, row in zip(found.column.tolist(), rows.tolist(), strict=True)
        ]

    @cached_property
    def leaders(self) -> list[object]:
        """The column that moved most at each change, or the pair whose correlation did."""
        labels, pairs = self._record.table.labels, self._record.moves.pair.tolist()
        return [
            labels[place] if place < len(labels) else (labels[first], labels[second])
            for place, (first, second) in zip(self.ranking[:, 0].tolist(), pairs, strict=True)
        ]
