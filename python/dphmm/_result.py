"""What ``fit`` returns."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from dphmm import _run, _tables
from dphmm._base import cached_property
from dphmm._fleet import Fleet
from dphmm._results import CategoryPosterior, Limits, Posterior, Record, screened, within_limits
from dphmm._tables import TablePosterior, TableRecord
from dphmm._views import Report, columns, html, page, summary
from dphmm._watching import MAX_STARTS, Monitor

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


class Fit(Posterior):
    """The posterior of a series' change-points. Made by :func:`fit` and :func:`load`."""

    def summary(self) -> str:
        """The result in words and tables. Printing the fit shows the same.

        The headline counts ``findings``, which may rest on more change-points or on none. "No
        abrupt change" means that the level only drifts or wanders; "No lasting change", that sudden
        jumps recur; "No sure change", that a possible change is likelier than not; and "Only slight
        change", that each of ``changes`` is too small on the plot to be a finding.
        """
        return self._report().text()

    def _report(self) -> Report:
        return summary.report(self)

    @cached_property
    def _onward(self) -> Record:
        return _run.onward(self._record)

    def limit(
        self,
        *,
        min_size: float | str | None = None,
        max_changes: int | None = None,
        worse: Literal["up", "down"] | None = None,
        since: Any = None,
        strict: bool | None = None,
    ) -> Fit:
        """The same posterior, with the reported changes cut down as :func:`fit` would.

        It starts from all the changes, so a limit can also be loosened, or lifted by giving none.
        The last three cut down the findings alone, as in :meth:`Fits.limit`.

        `min_size` drops the smallest changes first, and measures the rest again. `max_changes`
        takes the most probable partition with at most that many, whose places may be new.
        """
        limits = Limits(min_size, max_changes)
        (left,) = screened([(None, self)], worse, since, strict).values()
        return self._limited(replace(limits, screened=left))

    def _limited(self, limits: Limits) -> Fit:
        return type(self)(within_limits(self._record, limits))

    def plot(
        self,
        kind: Literal["changes", "regimes", "count", "trace", "forecast", "cycles"] = "changes",
        *,
        ax: Axes | Sequence[Axes] | NDArray[Any] | None = None,
        steps: int | None = None,
        exposure: Any = None,
        trials: Any = None,
        covariates: Any = None,
        controls: Any = None,
    ) -> Figure:
        """Draws the result with matplotlib (the extra ``plot``), and returns the figure.

        A step is an orange line within the 95% interval of its place, a ramp an ochre span, an
        episode a green span, and a drift a grey bar. A cross is an outlier, and a triangle a point
        off the scale. A long series is drawn by the extremes of each strip, so no spike is lost.
        The title is the left one: replace it with ``loc="left"``.

        In a notebook, end the line with a semicolon, or the figure shows twice.

        Args:
            kind: "changes" shows the data, the fitted curve, the changes and their probability;
                "regimes" the probability of each regime; "count" the posterior of the number of
                changes; "trace" the chains; "forecast" what may follow the series; "cycles" the
                typical cycle of each regime, which "changes" includes for a fit of shapes.
            ax: One Axes to draw within, for any kind. Or one per panel: two for "changes", or
                one more than the columns shown, and one for each of ``draws`` for "trace". The
                default is a new pyplot figure.
            steps: For "forecast": how far ahead. The default is a tenth of the series, up to 50.
            exposure: For "forecast", as in :meth:`forecast`.
            trials: Likewise.
            covariates: Likewise.
            controls: Likewise.
        """
        from dphmm._views import plots

        future = {
            "steps": steps,
            "exposure": exposure,
            "trials": trials,
            "covariates": covariates,
            "controls": controls,
        }
        return plots.plot(self, kind, ax, future, self._plot_changes)

    def _plot_changes(self, ax: Any) -> Figure:
        from dphmm._views import plots

        return plots.changes.draw(self, ax)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes the plot, the findings and the summary as one HTML file that needs no network."""
        from dphmm import _storage

        told = self._report()
        written = page.of_one(self, told.headline, told.text())
        with _storage.replacing(path) as file:
            file.write(written)

    def to_arviz(self) -> Any:
        """The draws and the data for ArviZ (the extra ``arviz``).

        Returns an ``InferenceData`` under ArviZ 0.23, and an ``xarray.DataTree`` under 1.x.

        Its groups are ``posterior``, ``sample_stats``, ``observed_data`` and ``constant_data``.
        Change-points and regimes' parameters are left out, since their number varies between draws.
        In ``time``, periods become their first instant, and dates with a zone become UTC.
        """
        from dphmm._views import arviz

        return arviz.export(self)

    def monitor(
        self,
        false_alarms: float = 1e-4,
        *,
        min_size: float | str | None = None,
        max_starts: int = MAX_STARTS,
        worse: Literal["up", "down"] | None = None,
    ) -> Monitor:
        """Goes on from this fit, to watch the points that follow it.

        Args:
            false_alarms: The most that may be expected for each point.
            min_size: Raises only changes of at least this size: a number, or such as "5%".
            max_starts: The most starts of the current regime that are kept apart.
            worse: Raises only moves of a level or a slope in this direction, and their recoveries.
        """
        return Monitor._after(self._onward, false_alarms, min_size, max_starts, worse)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the result to a file, whole or not at all. :func:`load` reads it back."""
        from dphmm import _storage

        _storage.write(replace(self._record, regime_summaries=self._facts.regimes), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return html.view(self._report())

    def __reduce__(self) -> tuple[type[Fit], tuple[Record]]:
        return type(self), (self._record,)


class TableFit(TablePosterior, Fit):
    """A fit of several columns."""

    def _report(self) -> Report:
        return columns.report(self)

    def _plot_changes(self, ax: Any) -> Figure:
        from dphmm._views import plots

        return plots.columns.draw(self, ax)

    def _limited(self, limits: Limits) -> Fit:
        return TableFit(_tables.within_limits(self._record, limits))

    def monitor(self, *settings: Any, **named: Any) -> Monitor:
        self._refuse("monitor")

    def save(self, path: str | os.PathLike[str]) -> None:
        from dphmm import _storage

        _storage.write(self._record, path)


class CategoryFit(CategoryPosterior, Fit):
    """A fit of a series of categories."""


def fit_of(record: Record) -> Fit:
    if isinstance(record, TableRecord):
        return TableFit(record)
    return CategoryFit(record) if record.channel.given.categories else Fit(record)


def load(path: str | os.PathLike[str]) -> Any:
    """Reads a saved :class:`Fit`, :class:`Monitor` or :class:`Fleet`. It runs no code from it."""
    from dphmm import _storage

    with _storage.archive.opened(path) as document:
        if "monitor" in document.tree:
            return Monitor._decoded(document)
        if "fleet" in document.tree:
            return Fleet._decoded(document)
        return fit_of(_storage.decode(document))
