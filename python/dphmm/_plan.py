"""What a user asks of a fit, defined once for `fit`, `fit_many` and the command line."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict, TypeVar

from dphmm._background import Request, SeasonSetting
from dphmm._base import Report, Seed, checks
from dphmm._models import Categorical, Model, Setting, named, traits
from dphmm._results import Limits
from dphmm._sampling import Options
from dphmm._series import Series

Function = TypeVar("Function", bound=Callable[..., Any])


class FitOptions(TypedDict, total=False):
    """`fit` documents them. Their defaults are those of `Options`, and otherwise None."""

    alpha: Setting
    beta: Setting
    concentration: Literal["sample", "map"]
    method: Literal["mcmc", "boundary", "exact", "chib"]
    n_changes: int | None
    initial_regimes: int | None
    min_length: int
    outliers: bool | None
    chains: int
    draws: int
    warmup: int | None
    thin: int
    threads: int | None
    progress: bool | Report | None
    rng: Seed
    scale: Literal["linear", "log", "rank"] | None
    season: SeasonSetting
    noise: Literal["white", "correlated", "drifting"] | None
    min_size: float | str | None
    max_changes: int | None
    ignore: Any
    kinds: str | Sequence[str] | None
    holidays: Any


def spelling_out_options(function: Function) -> Function:
    """Shows each option with its default in place of ``**options``, for `help` and completion."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    options = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=getattr(Options, name, None),
            annotation=annotation,
        )
        for name, annotation in FitOptions.__annotations__.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *options])
    return function


@dataclass(frozen=True)
class Plan:
    """A checked request, without its series. It pickles."""

    model: Model | None
    """None stands for "auto"."""
    options: Options
    request: Request
    limits: Limits

    @property
    def categorical(self) -> bool | None:
        """Whether y is to be read as categories. None leaves it to what y holds."""
        return None if self.model is None else traits(self.model).categorical

    def suiting(self, series: Series) -> "Plan":
        """Categories leave "auto" no choice, and have their own default for alpha.

        One long regime pays for learning every share, and very brief ones pay nothing. A learned
        alpha would shrink until it cost less to cut the series to pieces.
        """
        if not series.categories:
            return self
        options = self.options
        if options.alpha is None and options.method in ("mcmc", "exact"):
            options = replace(options, alpha=float(len(series)))
        return replace(self, model=self.model or Categorical(), options=options)

    @classmethod
    def of(cls, caller: str, model: object, given: FitOptions) -> "Plan":
        for name in given:
            if name not in FitOptions.__annotations__:
                raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")
        sampling: dict[str, Any] = {k: v for k, v in given.items() if hasattr(Options, k)}
        return cls(
            named(model),
            Options(**sampling, seed=int(checks.generator(given.get("rng")).integers(2**63))),
            Request.of(given),
            Limits(given.get("min_size"), given.get("max_changes")),
        )
