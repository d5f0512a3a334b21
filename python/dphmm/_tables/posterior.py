"""The numbers and tables of a fit of several columns."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from dphmm._base import Floats, cached_property
from dphmm._models import Model
from dphmm._results import Posterior, Sizes, changes_table, column_changes_table, findings_table
from dphmm._tables.facts import TableFacts
from dphmm._tables.record import TableRecord

if TYPE_CHECKING:
    import pandas as pd


class _UnavailableError(ValueError, AttributeError):
    """So that `hasattr` and `inspect` can pass over a property that is refused."""


class TablePosterior(Posterior):
    """What is said of a series is here said of each column, under its label."""

    _record: TableRecord
    _further_tables = ("column_changes",)

    @staticmethod
    def _refuse(what: str) -> NoReturn:
        raise _UnavailableError(f"{what} is not available for several columns: fit one column")

    def _require_series(self, what: str) -> None:
        self._refuse(what)

    def _observed(self) -> tuple[Floats, dict[str, list[str]]]:
        table = self._record.table
        values = np.column_stack([column.values for column in table.columns])
        return values, {"column": list(map(str, table.labels))}

    @property
    def model(self) -> Model:
        return self._record.joint

    @cached_property
    def _facts(self) -> TableFacts:
        return TableFacts(self._record)

    def _of_each(self, read: Callable[[Posterior], Any]) -> dict[Hashable, Any]:
        """`read` may ask only about the background."""
        record = self._record
        each = (Posterior(replace(record, channels=(x,))) for x in record.channels)
        return dict(zip(record.table.labels, map(read, each), strict=True))

    @property
    def outliers(self) -> Any:
        return self._of_each(lambda column: column.outliers)

    @property
    def scale(self) -> Any:
        return self._of_each(lambda column: column.scale)

    @property
    def season(self) -> Any:
        return self._of_each(lambda column: column.season)

    @property
    def noise(self) -> Any:
        return self._of_each(lambda column: column.noise)

    @cached_property
    def changes(self) -> pd.DataFrame:
        import pandas as pd

        record = self._record
        table = changes_table(record.table.time, record.places, self._facts.sizes)
        return table.assign(column=pd.Series(self._facts.leaders, dtype=object))

    @cached_property
    def findings(self) -> pd.DataFrame:
        import pandas as pd

        table = findings_table(self._record.table.time, self._facts.findings)
        return table.assign(column=pd.Series(self._facts.finding_leaders, dtype=object))

    @cached_property
    def column_changes(self) -> pd.DataFrame:
        record, count = self._record, len(self._record.channels)
        joined = Sizes.joined([self._facts.sizes_of(place) for place in range(count)])
        by_change = Sizes._make(x.reshape(count, -1).T.ravel() for x in joined)
        return column_changes_table(
            record, record.table.labels, record.moves.probability[:, :-1], by_change
        )

    def _stacked(self, read: Callable[[Posterior], pd.DataFrame]) -> pd.DataFrame:
        import pandas as pd

        whole, tables = self._facts.unlimited(), []
        for place, label in enumerate(self._record.table.labels):
            table = read(Posterior(whole.column(place)))
            tables.append(table.assign(column=pd.Series([label] * len(table), dtype=object)))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def holiday_effects(self) -> pd.DataFrame:
        return self._stacked(lambda column: column.holiday_effects)

    @cached_property
    def control_weights(self) -> pd.DataFrame:
        return self._stacked(lambda column: column.control_weights)

    @cached_property
    def possible_changes(self) -> pd.DataFrame:
        self._refuse("possible_changes")

    @cached_property
    def segments(self) -> pd.DataFrame:
        import pandas as pd

        labels = enumerate(self._record.table.labels)
        means = {f"{label}_mean": self._facts.means(place) for place, label in labels}
        return pd.DataFrame(self._spans() | means)

    def fitted(self) -> pd.DataFrame:
        import pandas as pd

        labels = pd.Index(self._record.table.labels, tupleize_cols=False, name="column")
        whole = self._facts.unlimited()
        each = [Posterior(whole.column(place)).fitted() for place in range(len(labels))]
        parts = {
            name: pd.DataFrame(np.column_stack([x[name] for x in each]), each[0].index, labels)
            for name in each[0].columns
        }
        return pd.concat(parts, axis=1)

    def forecast(self, steps: int, **inputs: Any) -> pd.DataFrame:
        self._refuse("forecast")

    def _shared(self) -> dict[str, tuple[Floats, float]]:
        return {}
