"""One run of the core, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm import _core
from dphmm._base import Floats, Integers, Positions, Report
from dphmm._models import Likelihood
from dphmm._sampling.hierarchy import Hierarchy
from dphmm._sampling.options import Options
from dphmm._sampling.shared import Shared


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    options: Options

    changepoints: Integers
    probability: Floats
    lower: Integers
    upper: Integers

    boundaries: tuple[Positions, ...]
    """For each chain, the change-points of its draws, one draw after another."""
    offsets: NDArray[np.signedinteger[Any]]
    """(chain, draw + 1): where each draw begins in `boundaries`. In 16 bits if those suffice."""
    alpha: Floats
    beta: Floats
    log_posterior: Floats
    hyperparameters: Shared
    """In working units."""

    log_evidence: float | None = None
    exact_change: Floats | None = None
    exact_count: Floats | None = None
    exact_ordinal: Floats | None = None
    """(n, changes): the probability that each change, by its rank, is at each index."""


def check_method(likelihood: Likelihood, options: Options) -> None:
    """Refuses a model that the method cannot serve."""
    if likelihood.learned and options.method == "exact":
        names = ", ".join(likelihood.hyperparameter_names[place] for place in likelihood.learned)
        raise ValueError(f'method "exact" cannot learn {names}: give a number, or use "mcmc"')
    likelihood.core.validate(options.to_core())


def sample_of(core: _core.Model, options: Options, progress: Report | None) -> tuple[Sample, int]:
    """Also gives the number of draws at which alpha and beta had no mode."""
    result = core.fit(options.to_core(progress))
    return _as_arrays(result, options), result.draws_without_mode


def structural_sample(
    core: _core.Structural, options: Options, progress: Report | None
) -> tuple[Sample, _core.NoiseDescription]:
    """The draws have no hyperparameters."""
    result, seen = core.fit(options.to_core(progress))
    return _as_arrays(result, options), seen


def samples_of(
    cores: Sequence[_core.Model], options: Sequence[Options]
) -> list[tuple[Sample, int] | None]:
    """The same of several, without the GIL in between, and None for any that fails.

    The options may differ in their seeds alone.
    """
    if not cores:
        return []
    results = _core.fit_each(cores, options[0].to_core(), [each.seed for each in options])
    return [
        None if result is None else (_as_arrays(result, each), result.draws_without_mode)
        for result, each in zip(results, options, strict=True)
    ]


def sample(likelihood: Likelihood, options: Options, progress: Report | None) -> tuple[Sample, int]:
    """As `sample_of`, with updates of any hyperparameters that Python learns."""
    if not likelihood.learned:
        return sample_of(likelihood.core, options, progress)
    core, core_options = likelihood.core, options.to_core(progress)
    check_method(likelihood, options)
    hierarchy = Hierarchy(likelihood, options.seed)
    result = hierarchy.run(core_options)
    found = _as_arrays(result, options)
    draws = found.hyperparameters.whole()
    log_priors = [[hierarchy.log_prior(values) for values in chain] for chain in draws]
    found = replace(found, log_posterior=found.log_posterior + log_priors)
    if options.method == "chib":
        given_partition = hierarchy.log_marginal(result.index, np.concatenate(draws))
        ratio = core.chib_log_prior_over_posterior(result, core_options)
        found = replace(found, log_evidence=given_partition + ratio)
    return found, result.draws_without_mode


def _as_arrays(result: _core.Result, options: Options) -> Sample:
    exact = result.exact
    return Sample(
        options=options,
        changepoints=result.index,
        probability=result.probability,
        lower=result.lower,
        upper=result.upper,
        boundaries=tuple(result.boundaries),
        offsets=result.offsets,
        alpha=result.alpha,
        beta=result.beta,
        log_posterior=result.log_posterior,
        hyperparameters=Shared(*result.hyperparameters),
        log_evidence=result.log_evidence,
        exact_change=exact.change if exact else None,
        exact_count=exact.count if exact else None,
        exact_ordinal=(
            exact.ordinal.reshape(len(exact.change), -1) if exact and exact.ordinal.size else None
        ),
    )
