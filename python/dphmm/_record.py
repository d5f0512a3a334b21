"""All that a fit found, as plain data: what is pickled and saved, and what every view reads."""

from dataclasses import dataclass

from dphmm._models import Model
from dphmm._options import Options
from dphmm._series import Series
from dphmm._types import Floats, Integers, Positions


@dataclass(frozen=True, eq=False)
class Record:
    series: Series
    """As given, outliers included."""
    model: Model
    """With defaults resolved, in working units (see `Series.in_working_units`)."""
    units: Floats
    options: Options
    outliers: Integers
    candidates: tuple[tuple[str, float], ...]
    """The models that "auto" weighed, best first, with log weights relative to the best."""

    changepoints: Integers
    probability: Floats
    lower: Integers
    upper: Integers

    boundaries: tuple[Positions, ...]
    """For each chain, the change-points of its draws, one draw after another."""
    offsets: Integers
    """(chain, draw + 1): where each draw begins in `boundaries`."""
    alpha: Floats
    beta: Floats
    log_posterior: Floats
    hyperparameters: Floats
    """(chain, draw, hyperparameter), in working units."""

    log_evidence: float | None = None
    exact_change: Floats | None = None
    exact_count: Floats | None = None
    exact_ordinal: Floats | None = None
    """(n, changes): the probability that each change, by its rank, is at each index."""
    regime_summaries: Floats | None = None
    """(regime, parameter, 4): mean, SD, lower, upper. Computed on demand if absent."""
