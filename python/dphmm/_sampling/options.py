"""The options of a fit, checked once."""

from dataclasses import dataclass

from dphmm import _core
from dphmm._base import Report, checks, memory, usable_cores
from dphmm._models import Flat, Gamma, InverseGamma, Jeffreys, Setting, priors

METHODS = tuple(_core.Method.__members__)
CONCENTRATIONS = tuple(_core.Concentration.__members__)
_LEAST = {"min_length": 1, "chains": 1, "draws": 1, "thin": 1}
_LEAST_IF_GIVEN = {"n_changes": 0, "initial_regimes": 1, "warmup": 0, "threads": 1}


@dataclass(frozen=True)
class Options:
    """The core checks how these go together."""

    method: str = "mcmc"
    alpha: Setting = None
    beta: Setting = None
    concentration: str = "sample"
    n_changes: int | None = None
    initial_regimes: int | None = None
    min_length: int = 1
    chains: int = 4
    draws: int = 500
    warmup: int | None = None
    thin: int = 1
    threads: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        checks.choice(self.method, "method", METHODS)
        checks.choice(self.concentration, "concentration", CONCENTRATIONS)
        for name in ("alpha", "beta"):
            kinds = (Gamma, InverseGamma, Flat, Jeffreys)
            object.__setattr__(self, name, priors.checked(getattr(self, name), name, kinds))
        for name, least in (_LEAST | _LEAST_IF_GIVEN).items():
            value = getattr(self, name)
            if value is not None or name in _LEAST:
                object.__setattr__(self, name, checks.integer(value, name, least))

    def to_core(self, progress: Report | None = None) -> _core.Options:
        options = _core.Options()
        for name in (*_LEAST, "n_changes", "initial_regimes", "warmup", "seed"):
            setattr(options, name, getattr(self, name))
        options.method = getattr(_core.Method, self.method)
        options.concentration = getattr(_core.Concentration, self.concentration)
        options.alpha = priors.to_core(self.alpha)
        options.beta = priors.to_core(self.beta)
        options.threads = self.threads or usable_cores()
        options.memory_limit = memory.limit()
        options.set_progress(progress)
        return options
