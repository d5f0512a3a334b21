"""What ``effect`` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from dphmm._result import Fit
from dphmm._results import Impact
from dphmm._views import impact as words

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ENDS = ("", "_lower", "_upper")


class Effect:
    """What happened in a span, less what the points before it predict. Made by :func:`effect`.

    Attributes:
        total: The sum of that over the span. With ``total_lower`` and ``total_upper``, its 95%
            interval.
        average: The same for each point that counts, with ``average_lower`` and ``average_upper``.
        percent: The total over the predicted total, with ``percent_lower`` and ``percent_upper``.
            NaN where the predicted total could have either sign.
        probability: That it is no accident: the share of the simulated totals that are less far
            out than the observed one, on either side. It passes 0.95 as the interval leaves 0.
        n: The points that count.
        fit: The :class:`Fit` of the points before the span.
    """

    def __init__(self, impact: Impact, fit: Fit) -> None:
        self._impact = impact
        self.fit = fit
        self.n = impact.count
        self.probability = impact.probability
        self.total, self.total_lower, self.total_upper = map(float, impact.total)
        self.average, self.average_lower, self.average_upper = map(float, impact.average)
        self.percent, self.percent_lower, self.percent_upper = map(float, impact.percent)

    @property
    def points(self) -> pd.DataFrame:
        """For each point of the span: ``observed``, ``predicted``, ``effect`` and ``cumulative``.

        The last three each have ``_lower`` and ``_upper``.
        """
        import pandas as pd

        impact = self._impact
        names = [name + end for name in ("predicted", "effect", "cumulative") for end in _ENDS]
        return pd.DataFrame(
            np.column_stack(
                [impact.observed, impact.predicted, impact.differences, impact.cumulative]
            ),
            index=impact.series.time.index[impact.start :],
            columns=["observed", *names],
        )

    def summary(self) -> str:
        """The result in words. Printing the effect shows the same."""
        return words.text(self._impact, self.fit)

    def plot(self, *, ax: Any = None) -> Figure:
        """Draws what happened against the prediction, and beneath it the cumulative effect.

        Args:
            ax: One Axes for the first of those, or two for both. The default is a new figure.
        """
        from dphmm._views import plots

        return plots.impact.draw(self._impact, ax)

    def __repr__(self) -> str:
        return self.summary()

    def __reduce__(self) -> tuple[type[Effect], tuple[Impact, Fit]]:
        return type(self), (self._impact, self.fit)
