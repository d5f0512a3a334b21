from collections.abc import Callable, Sequence
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Positions: TypeAlias = NDArray[np.int32]
_Wide: TypeAlias = NDArray[np.int64]
_Setting: TypeAlias = float | Prior | None
_Noise: TypeAlias = tuple[float, float, _Floats | None, _Floats | None]

class Prior:
    @staticmethod
    def gamma(shape: float, rate: float, /) -> Prior: ...
    @staticmethod
    def inverse_gamma(shape: float, scale: float, /) -> Prior: ...
    @staticmethod
    def flat() -> Prior: ...
    @staticmethod
    def jeffreys() -> Prior: ...

class Method:
    __members__: ClassVar[dict[str, Method]]

class Concentration:
    __members__: ClassVar[dict[str, Concentration]]

class Options:
    method: Method
    alpha: _Setting
    beta: _Setting
    concentration: Concentration
    n_changes: int | None
    initial_regimes: int | None
    min_length: int
    chains: int
    draws: int
    warmup: int | None
    thin: int
    seed: int
    threads: int
    memory_limit: int
    def set_progress(self, progress: Callable[[float], object] | None, /) -> None: ...
    def validate(self, n: int, /) -> None: ...

class Trace:
    boundaries: _Positions
    offsets: NDArray[np.int64]
    alpha: _Floats
    beta: _Floats
    log_posterior: _Floats
    hyperparameters: _Floats

class ExactProbabilities:
    change: _Floats
    count: _Floats
    ordinal: _Floats

class Result:
    index: _Positions
    probability: _Floats
    lower: _Positions
    upper: _Positions
    chains: list[Trace]
    exact: ExactProbabilities | None
    log_evidence: float | None
    draws_without_mode: int

class Sampler:
    warmup: int
    def warm_up(self, sweeps: int, /) -> None: ...
    def draw(self, draws: int, /) -> None: ...
    def finish(self) -> Result: ...
    def partition(self, chain: int, /) -> _Positions: ...
    def hyperparameters(self, chain: int, /) -> _Floats: ...
    def draw_parameters(self, chain: int, /) -> _Floats: ...
    def set_hyperparameters(self, chain: int, values: _Floats, /) -> None: ...

class Model:
    hyperparameters: _Floats
    origin: _Floats
    def fit(self, options: Options, /) -> Result: ...
    def sampler(self, options: Options, /) -> Sampler: ...
    def validate(self, options: Options, /) -> None: ...
    def search(self, options: Options, /) -> tuple[_Positions, float]: ...
    def log_marginal(self, changepoints: ArrayLike, hyperparameters: _Floats, /) -> float: ...
    def log_marginals(
        self, starts: ArrayLike, ends: ArrayLike, hyperparameters: _Floats, /
    ) -> _Floats: ...
    def chib_log_prior_over_posterior(self, result: Result, options: Options, /) -> float: ...
    def draw_regimes(
        self,
        starts: ArrayLike,
        ends: ArrayLike,
        offsets: ArrayLike,
        hyperparameters: _Floats,
        seed: int,
        /,
    ) -> _Floats: ...

def normal(
    y: _Floats, variance: _Setting, prior_mean: float | None, prior_variance: float | None, /
) -> Model: ...
def linear(
    y: _Floats,
    trend: bool,
    order: int,
    covariates: Sequence[_Floats],
    variance: _Setting,
    prior_mean: Sequence[float],
    prior_variance: Sequence[float],
    centered: bool,
    jumps: bool,
    /,
) -> Model: ...
def in_noise(
    y: _Floats,
    noise: _Noise,
    trend: bool,
    variance: _Setting,
    prior_mean: Sequence[float],
    prior_variance: Sequence[float],
    /,
) -> Model: ...
def poisson(y: _Floats, exposure: _Floats | None, /, *priors: float | None) -> Model: ...
def binomial(y: _Floats, trials: _Floats | None, /, *priors: float | None) -> Model: ...
def negative_binomial(y: _Floats, exposure: _Floats | None, /, *priors: float | None) -> Model: ...
def exponential(y: _Floats, shape: float | None, rate: float | None, /) -> Model: ...
def mean_covariance(
    y: _Floats, covariance: _Floats, covariance_weight: float, mean_weight: float, /
) -> Model: ...
def together(
    members: Sequence[Model], options: Options, /
) -> tuple[Model, list[tuple[list[int], list[int]]]]: ...
def pieces(
    columns: Sequence[_Floats], block: int, /
) -> list[tuple[int, float, bool, _Floats | None]]: ...
def with_margins(gaps: NDArray[np.bool_], /) -> NDArray[np.bool_]: ...
def gains(member: Model, changepoints: ArrayLike, /) -> _Floats: ...
def moved(gains: _Floats, /) -> tuple[_Floats, _Floats]: ...
def fit_noise(
    y: _Floats, noise: _Noise, changepoints: ArrayLike, trend: bool, longest: float | None, /
) -> tuple[float, float, float, float]: ...
def trace_noise(
    residuals: _Floats, noise: _Noise, changepoints: ArrayLike, /
) -> tuple[_Floats, _Floats, _Floats]: ...
def fold(
    values: _Floats, clock: _Floats | None, period: float, bins: int, /
) -> tuple[_Floats, _Floats]: ...
def add_cycle(values: _Floats, clock: _Floats | None, period: float, table: _Floats, /) -> None: ...
def regimes_of(
    boundaries: Sequence[_Positions], offsets: _Wide, chains: _Wide, draws: _Wide, n: int, /
) -> tuple[_Wide, _Wide, _Wide]: ...
def holding(ends: _Wide, offsets: _Wide, places: _Wide, /) -> _Wide: ...
def nearest(ends: _Wide, offsets: _Wide, places: _Wide, /) -> tuple[_Wide, NDArray[np.bool_]]: ...
def noise_sd(y: _Floats, /) -> float: ...
def spikes(
    y: _Floats, least: float, options: Options, /
) -> tuple[_Positions, _Floats, _Floats, _Positions]: ...
def set_stop_check(check: Callable[[], object] | None, /) -> None: ...
def allow_avx2(allowed: bool, /) -> bool: ...
