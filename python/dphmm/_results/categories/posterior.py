"""The numbers and tables of a fit of categories."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Floats, Integers, cached_property, memory
from dphmm._results.categories import shares
from dphmm._results.facts import Facts, changes_table, findings_table
from dphmm._results.findings import Findings
from dphmm._results.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd


class CategoryFacts(Facts):
    def every_finding(self) -> Findings:
        """Categories have no level whose path could be read, so each change is a step."""
        return Findings.of_changes(self._record.places, self.sizes)

    @cached_property
    def wander(self) -> tuple[float, float] | None:
        return None

    @cached_property
    def regimes(self) -> Floats:
        stored = self._record.regime_summaries
        return shares.of_regimes(self._described()) if stored is None else stored

    @cached_property
    def averages(self) -> Floats:
        return np.full(len(self._record.changepoints) + 1, np.nan)

    @cached_property
    def moves(self) -> shares.Moves:
        """At the reported changes."""
        edges = self._draws.matched(self._record.changepoints)
        return shares.moves(self._described(), edges[:, :-2], edges[:, 1:-1], edges[:, 2:])

    @cached_property
    def finding_moves(self) -> shares.Moves:
        """At the findings, which limits may have picked from all the changes."""
        rows = np.searchsorted(self._record.unlimited.changepoints, self.findings.index)
        return self.unlimited().moves.take(rows)

    def shares_at(self, positions: Integers) -> Floats:
        """(position, category, 3) at sorted positions: the mean, and the edges of its band."""
        described, changes = self._described(), len(self._record.unlimited.changepoints)
        regimes = shares.draws_for(described, 25 * changes + 1)
        return shares.at(described, regimes, positions)[..., [0, 2, 3]]


class CategoryPosterior(Posterior):
    """A change's figures are those of the category whose share moved most, which it names."""

    _further_tables = ("possible_changes", "category_changes")

    @cached_property
    def _facts(self) -> CategoryFacts:
        return CategoryFacts(self._record)

    def _observed(self) -> tuple[NDArray[Any], dict[str, list[str]]]:
        series = self._record.series
        codes = np.nan_to_num(series.values, nan=-1).astype(np.int64)
        return np.array([*series.categories, ""], dtype=object)[codes], {}

    def _naming(self, table: pd.DataFrame, positions: Integers) -> pd.DataFrame:
        import pandas as pd

        names = np.array(self._record.series.categories, dtype=object)
        return table.assign(category=pd.Series(names[positions], dtype=object))

    @cached_property
    def changes(self) -> pd.DataFrame:
        record, sizes = self._record, self._facts.sizes
        table = changes_table(record.series.time, record.places, sizes)
        return self._naming(table, sizes.covariate)

    @cached_property
    def possible_changes(self) -> pd.DataFrame:
        places, sizes = self._facts.possible
        return self._naming(changes_table(self._record.series.time, places, sizes), sizes.covariate)

    @cached_property
    def findings(self) -> pd.DataFrame:
        found = self._facts.findings
        return self._naming(findings_table(self._record.series.time, found), found.covariate)

    @cached_property
    def category_changes(self) -> pd.DataFrame:
        import pandas as pd

        moves = self._facts.moves
        order = moves.order()
        index = self._record.changepoints.repeat(order.shape[1])
        table = pd.DataFrame({"index": index, "time": self._record.series.time.at(index)})
        names = ("before", "after", "size", "size_lower", "size_upper", "percent")
        figures = {x: np.take_along_axis(getattr(moves, x), order, 1).ravel() for x in names}
        return self._naming(table, order.ravel()).assign(**figures)

    def fitted(self) -> pd.DataFrame:
        import pandas as pd

        series = self._record.series
        memory.require(
            80.0 * self.n * len(series.categories),
            f"fitted() for {self.n:,} points and {len(series.categories)} categories",
            "use segments, or fit a shorter stretch",
        )
        table = self._facts.shares_at(np.arange(self.n)).transpose(0, 2, 1).reshape(self.n, -1)
        parts = [["mean", "lower", "upper"], list(series.categories)]
        columns = pd.MultiIndex.from_product(parts, names=[None, "category"])
        return pd.DataFrame(table, series.time.index, columns, copy=False)

    def forecast(self, steps: int, **inputs: Any) -> pd.DataFrame:
        raise ValueError(
            "forecast is not available for categories: the last row of segments has their "
            "present shares"
        )
