"""Whether a run can be trusted, and what to do if not."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dphmm._base import ConvergenceWarning, Floats, Integers
from dphmm._sampling import diagnostics
from dphmm._sampling.options import Options
from dphmm._sampling.sample import Sample

_MOST_CHANGES_TO_RERUN = 2000


def _disagreement(sample: Sample) -> str | None:
    options = sample.options
    if options.method == "exact":
        return None
    counts = sample.offsets[:, 1:] - sample.offsets[:, :-1]
    watched: dict[str, Floats | Integers] = {
        "the number of changes": counts,
        "the fit": sample.log_posterior,
    }
    for what, draws in watched.items():
        if r_hat := diagnostics.disagreement(draws):
            return f"The chains disagree about {what} (R-hat {r_hat:.2f}). {_advice(options)}"
    return None


def of_structural(sample: Sample) -> list[Warning]:
    """Its draws share sweeps, so R-hat is often high. It matters if the counts are far apart."""
    counts = np.diff(sample.offsets)
    means = counts.mean(axis=1)
    if np.ptp(means) <= 2 + means.mean() / 2 or not (r_hat := diagnostics.disagreement(counts)):
        return []
    advice = f"Run them longer, for example with thin={10 * sample.options.thin}."
    doubt = f"The chains disagree about the number of changes (R-hat {r_hat:.2f}). {advice}"
    return [ConvergenceWarning(doubt)]


def _advice(options: Options) -> str:
    if options.method == "boundary":
        return 'Method "boundary" cannot regain a change that a chain has lost: use method="mcmc".'
    warmup = max(2000, 10 * (options.warmup or 0))
    return (
        f"Run them longer, for example with thin={10 * options.thin} and warmup={warmup}, or with "
        "more draws, and check that the model suits the data."
    )


def _longer_run(sample: Sample) -> Options | None:
    """The advice, taken once unasked where the length of the run was left at its default."""
    options, default = sample.options, Options()
    untouched = all(
        getattr(options, name) == getattr(default, name)
        for name in ("method", "draws", "warmup", "thin")
    )
    affordable = len(sample.changepoints) <= _MOST_CHANGES_TO_RERUN
    return replace(options, thin=8, warmup=800) if untouched and affordable else None


def _missing_mode(draws: int) -> str | None:
    if not draws:
        return None
    return (
        f"alpha and beta had no mode in {draws:,} draws, and kept their previous values there. "
        'Use concentration="sample", or Gamma priors with a shape above 1.'
    )


def checked(
    found: Sample, without_mode: int, rerun: Callable[[Options], tuple[Sample, int]] | None
) -> tuple[Sample, list[Warning]]:
    """The sample, or a longer `rerun` if its chains disagree, and the doubts that remain."""
    disagreement = _disagreement(found)
    if disagreement and rerun and (longer := _longer_run(found)):
        found, without_mode = rerun(longer)
        disagreement = _disagreement(found)
    doubts = (_missing_mode(without_mode), disagreement)
    return found, [ConvergenceWarning(doubt) for doubt in doubts if doubt]
