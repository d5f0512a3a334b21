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

class ExactProbabilities:
    change: _Floats
    count: _Floats
    ordinal: _Floats

class Result:
    index: _Wide
    probability: _Floats
    lower: _Wide
    upper: _Wide
    boundaries: list[_Positions]
    offsets: NDArray[np.int16] | _Wide
    alpha: _Floats
    beta: _Floats
    log_posterior: _Floats
    hyperparameters: tuple[_Floats, tuple[int, ...], _Floats]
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
    def mean_parameters(
        self, changepoints: ArrayLike, hyperparameters: _Floats, first: int, end: int, /
    ) -> _Floats: ...
    def draw_regimes(
        self,
        starts: ArrayLike,
        ends: ArrayLike,
        offsets: ArrayLike,
        hyperparameters: _Floats,
        seed: int,
        /,
    ) -> _Floats: ...

def fit_each(
    models: Sequence[Model], options: Options, seeds: Sequence[int], /
) -> list[Result | None]: ...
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
def categorical(y: NDArray[np.uint8], symbols: int, pseudo_counts: Sequence[float], /) -> Model: ...
def window_symbols(y: _Floats, width: int, prototypes: int, /) -> NDArray[np.uint8]: ...
def tempered_symbols(
    rows: Sequence[tuple[NDArray[np.uint8], int, float]], symbols: int, prices: _Floats, /
) -> Model: ...

class Rows:
    noise: _Floats
    def __init__(self, y: _Floats, /) -> None: ...
    def __len__(self) -> int: ...
    def model(
        self, covariance: _Floats, covariance_weight: float, mean_weight: float, /
    ) -> Model: ...
    def moments(self, changepoints: _Wide, /) -> tuple[_Floats, _Floats, _Floats]: ...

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
def phase_means(
    values: _Floats, times: _Floats, period: float, bins: int, /
) -> tuple[_Floats, float]: ...
def without_line(values: _Floats, times: _Floats, /) -> _Floats: ...
def tapered_slots(values: _Floats, times: _Floats, width: float, /) -> tuple[_Floats, float]: ...
def power_floor(
    power: _Floats, stride: int, cycles: _Floats, beyond: int, spent: _Floats | None, /
) -> tuple[_Floats, _Floats]: ...
def best_comb(ratios: _Floats, place: float, reach: float, harmonics: int, /) -> float: ...
def add_cycle(values: _Floats, clock: _Floats | None, period: float, table: _Floats, /) -> None: ...
def regimes_of(
    boundaries: Sequence[_Positions], offsets: _Wide, chains: _Wide, draws: _Wide, n: int, /
) -> tuple[_Wide, _Wide, _Wide]: ...
def holding(ends: _Wide, offsets: _Wide, places: _Wide, /) -> _Wide: ...
def matched(ends: _Wide, offsets: _Wide, places: _Wide, /) -> _Wide: ...
def nearest(ends: _Wide, offsets: _Wide, places: _Wide, /) -> tuple[_Wide, NDArray[np.bool_]]: ...
def magnitude(values: _Floats, /) -> float: ...
def split_r_hat(draws: ArrayLike, /) -> float: ...
def noise_sd(y: _Floats, /) -> float: ...
def spikes(
    y: _Floats, least: float, options: Options, /
) -> tuple[_Positions, _Floats, _Floats, _Positions]: ...
def set_stop_check(check: Callable[[], object] | None, /) -> None: ...
def allow_avx2(allowed: bool, /) -> bool: ...
def allow_avx512(allowed: bool, /) -> bool: ...

_Points: TypeAlias = tuple[_Floats, _Floats | None, _Floats | None, _Floats | None]
_Raised: TypeAlias = tuple[int, int, float, int, float, float, float, float, float, int]

class Watcher:
    outlier_scale: float
    @staticmethod
    def of_levels(
        options: tuple[float, float, float, int, int, int], **model: object
    ) -> Watcher: ...
    @staticmethod
    def of_rates(
        options: tuple[float, float, float, int, int, int], **model: object
    ) -> Watcher: ...
    def fault(self, points: _Points, /) -> tuple[int, str] | None: ...
    def run(self, points: _Points, start: int, end: int, /) -> _Raised | None: ...
    def step(self, value: float, size: float, /) -> _Raised | None: ...
    def starts(self) -> tuple[_Wide, _Floats, _Wide]: ...
    def predict(self, point: _Points, /) -> tuple[_Floats, _Floats, float]: ...
    def size(self) -> int: ...
    def defer(self) -> None: ...
    def acknowledge(self) -> None: ...
    def state(self) -> _Floats: ...
    def restore(self, state: _Floats, /) -> None: ...

MOST_REGRESSORS: int

class Presence:
    never: Presence
    maybe: Presence
    always: Presence

class Parts:
    memory: Presence
    drift: Presence
    trend: Presence
    curve: bool
    tails: bool
    volatility: bool
    spread: bool
    step: bool
    turn: bool
    coefficients: bool
    def __init__(self) -> None: ...

class NoiseDescription:
    memory: float
    drift: float
    trend: float
    curve: float
    gain: float
    tails: float
    volatility: float
    spread: float
    turn: float
    log_volatility: _Floats
    weight: _Floats
    outlier: _Floats

class Structural:
    log_evidence: float
    changepoints: _Positions
    description: NoiseDescription
    def __init__(
        self,
        y: _Floats,
        times: _Floats | None,
        factors: _Floats | None,
        cycle: _Floats | None,
        covariates: Sequence[_Floats],
        parts: Parts,
        /,
    ) -> None: ...
    def search(
        self, steps: _Positions | _Wide, sloped: bool, sweeps: int, options: Options, /
    ) -> None: ...
    def along(
        self,
        y: _Floats,
        times: _Floats | None,
        factors: _Floats | None,
        cycle: _Floats | None,
        parts: Parts,
        steps: _Positions,
        shortest: int,
        options: Options,
        /,
    ) -> tuple[_Floats, _Floats, _Floats, _Positions]: ...
    def resume(
        self, earlier: Structural, within: float, sweeps: int, options: Options, /
    ) -> None: ...
    def paths(self) -> tuple[_Floats, _Floats, _Floats]: ...
    def fit(self, options: Options, /) -> tuple[Result, NoiseDescription]: ...
