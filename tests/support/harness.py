"""The one statistical test that every sampler passes."""

import warnings

import numpy as np

import dphmm

BATCHES = 25
STANDARD_ERRORS = 5


def fit_quietly(*args, **options):
    """For tests whose priors or data are meant to be unsuitable."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dphmm.MisfitWarning)
        warnings.simplefilter("ignore", dphmm.ConvergenceWarning)
        return dphmm.fit(*args, **options)


def indicators(fit):
    """(chain, draw, n): whether a regime starts at each index."""
    chains, draws = fit.draws["count"].shape
    result = np.zeros((chains, draws, fit.n), bool)
    for chain, boundaries in enumerate(fit._record.boundaries):
        result[chain, np.repeat(np.arange(draws), fit.draws["count"][chain]), boundaries] = True
    return result


def assert_mean(values, expected, what):
    """`values` is (chain, draw, ...). Its Monte Carlo error comes from the means of batches."""
    chains, draws = values.shape[:2]
    means = values.reshape(chains * BATCHES, draws // BATCHES, -1).mean(axis=1)
    error = means.std(axis=0, ddof=1) / np.sqrt(len(means))
    if values.dtype == bool:  # an event too rare to be seen has no spread between batches
        error = np.maximum(
            error, np.sqrt((expected * (1 - expected) + 1 / draws) / (chains * draws))
        )
    excess = np.abs(means.mean(axis=0) - expected) / error
    assert excess.max() < STANDARD_ERRORS, f"{what} is off by {excess.round(1)} standard errors"
    assert error.max() < 0.01 * max(1, np.max(np.abs(expected))), f"{what} has not mixed"


def assert_samples(starts, exact):
    assert_mean(starts, exact.change_probability, "change probability")
    counts = starts.sum(axis=2)[..., None] == np.arange(starts.shape[2])
    assert_mean(counts, exact.count_probability, "count probability")
