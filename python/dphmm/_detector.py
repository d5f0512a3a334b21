"""`fit` as a scikit-learn estimator."""

import copy
import sys
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, Self

import numpy as np

from dphmm._background import SeasonSetting
from dphmm._base import Integers, Report, Seed, checks
from dphmm._fit import fit
from dphmm._models import Model, Setting
from dphmm._result import Fit
from dphmm._sampling import Options
from dphmm._series import time_first, wrapped


@dataclass(eq=False, repr=False)
class Detector:
    """Splits the rows of a series into regimes, as a scikit-learn estimator.

    It works with ``sklearn.base.clone`` and as the last step of a ``Pipeline``, but does not need
    scikit-learn. Its parameters are the model and the options of :func:`fit`, with the same names
    and defaults. They are stored as given, and checked when it is fitted. The seed is ``rng``.

    Attributes:
        result_: The :class:`Fit`, with the findings, probabilities and plots.
        changepoints_: The 0-based index of the first row of each new regime.
        labels_: The regime of each row, counted from 0.
        n_features_in_: The number of columns, which is 1 for a series.
        feature_names_in_: Their names, if a frame was fitted and all of them are text.

    Examples:
        >>> detector = dphmm.Detector(rng=0).fit(dphmm.datasets.nile())
        >>> detector.changepoints_
        array([28])
    """

    model: str | Model = "auto"
    _: KW_ONLY
    alpha: Setting = Options.alpha
    beta: Setting = Options.beta
    concentration: Literal["sample", "map"] = "sample"
    method: Literal["mcmc", "boundary", "exact", "chib"] = "mcmc"
    n_changes: int | None = None
    initial_regimes: int | None = None
    min_length: int = Options.min_length
    outliers: bool | None = None
    chains: int = Options.chains
    draws: int = Options.draws
    warmup: int | None = None
    thin: int = Options.thin
    threads: int | None = None
    progress: bool | Report | None = None
    rng: Seed = None
    scale: Literal["linear", "log", "rank"] | None = None
    season: SeasonSetting = None
    noise: Literal["white", "correlated", "drifting"] | None = None
    min_size: float | str | None = None
    max_changes: int | None = None
    ignore: Any = None
    kinds: str | Sequence[str] | None = None
    holidays: Any = None

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters by name.

        Args:
            deep: Has no effect, since no parameter is an estimator.
        """
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def set_params(self, **params: Any) -> Self:
        """Changes parameters, and returns the detector.

        Args:
            **params: New values by name.

        Raises:
            ValueError: A name is not a parameter's. Nothing is then changed.
        """
        known = self.get_params()
        if unknown := [name for name in params if name not in known]:
            raise ValueError(f"Detector has no parameter {unknown[0]!r}: it has {', '.join(known)}")
        vars(self).update(params)
        return self

    def fit(self, X: Any, y: Any = None, **inputs: Any) -> Self:
        """Finds the changes, and returns the detector.

        Args:
            X: A series, or a table with a row for each time: whatever :func:`fit` takes.
            y: Ignored.
            **inputs: ``time``, ``exposure``, ``trials``, ``covariates`` or ``controls``.

        Raises:
            ValueError, TypeError: For bad input or parameters.
        """
        params = self.get_params() | {"rng": copy.deepcopy(checks.generator(self.rng))}
        self.result_ = _fitted(X, params, inputs)
        self._params = params
        self.changepoints_ = self.result_.changepoints
        self.labels_ = _regimes(self.result_)
        self.n_features_in_, names = _features(X, inputs.get("time"))
        vars(self).pop("feature_names_in_", None)
        if names:
            self.feature_names_in_ = np.array(names, dtype=object)
        return self

    def fit_predict(self, X: Any, y: Any = None, **inputs: Any) -> Integers:
        """Calls :meth:`fit` with these arguments.

        Returns:
            The regime of each row, counted from 0.
        """
        return self.fit(X, y, **inputs).labels_

    def predict(self, X: Any, **inputs: Any) -> Integers:
        """Splits a series into regimes, with the parameters and the seed of the last fit.

        Changes belong to one series, so `X` is fitted afresh, and the detector is left as it is.
        The series that was fitted gives ``labels_`` again, which :meth:`fit_predict` returns for
        half the work.

        Args:
            X: A series or a table, of any length, with the columns that were fitted.
            **inputs: As for :meth:`fit`.

        Returns:
            The regime of each row, counted from 0.

        Raises:
            ValueError: The columns differ, or the detector is not fitted. That is scikit-learn's
                ``NotFittedError`` if scikit-learn has been imported.
        """
        if not hasattr(self, "result_"):
            error = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", ValueError)
            raise error("this Detector is not fitted yet: call fit first")
        count, names = _features(X, inputs.get("time"))
        if count != self.n_features_in_:
            raise ValueError(
                f"X has {count} features, but Detector is expecting {self.n_features_in_} features "
                "as input"
            )
        if names and names != (fitted := list(getattr(self, "feature_names_in_", names))):
            raise ValueError(f"X has the columns {names!r:.200}, but {fitted!r:.200} were fitted")
        return _regimes(_fitted(X, self._params, inputs))

    def __repr__(self) -> str:
        shown = ((x.name, repr(getattr(self, x.name)), repr(x.default)) for x in fields(self))
        changed = (f"{name}={value}" for name, value, default in shown if value != default)
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        """Only scikit-learn calls this."""
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(allow_nan=True)
        return Tags(estimator_type=None, target_tags=TargetTags(required=False), input_tags=inputs)


def _fitted(X: Any, params: dict[str, Any], inputs: dict[str, Any]) -> Fit:
    """The generator in `params` is not advanced."""
    if given := [name for name in inputs if name in params]:
        raise TypeError(f"{given[0]} is a parameter: give it to Detector() or to set_params")
    return fit(X, **params | {"rng": copy.deepcopy(params["rng"])}, **inputs)


def _regimes(result: Fit) -> Integers:
    return np.searchsorted(result.changepoints, np.arange(result.n), side="right").astype(np.int64)


def _features(X: Any, time: Any) -> tuple[int, list[str]]:
    """The number of columns, and their names if all are text."""
    X, _ = time_first(wrapped(X), time)
    shape, names = X.shape if hasattr(X, "shape") else np.shape(X), list(getattr(X, "columns", ()))
    return shape[1] if len(shape) > 1 else 1, names if {*map(type, names)} == {str} else []
