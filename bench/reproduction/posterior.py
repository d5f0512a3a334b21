"""Beyond the paper: its sampler's count depends on the run's length, and is not the posterior's."""

import warnings

import numpy as np

import dphmm
from report import Targets, table
from reproduction import runs, series

MOST_SERIES = 50


def long_runs(settings: runs.Settings, count: int) -> None:
    rng, case = settings.stream("long runs"), series.Case(2, known_variance=True)
    examples = [series.simulate(2, rng) for _ in range(count)]
    rows = []
    for sweeps in (500, 5000, 50_000, 500_000):
        options = {"alpha": 3, "beta": 2, "warmup": sweeps}
        counts = [runs.last_count(y, case.model, rng, **options) for y in examples]
        rows.append((f"{sweeps:,}", runs.percentages(runs.shares(counts))))
    title = f'"boundary" on {count} series of Model 2, which has two changes'
    table(title, ("Sweeps", "Percent with 0 / 1 / 2 / more"), rows)


def true_counts(settings: runs.Settings, count: int) -> None:
    rng, case = settings.stream("true counts"), series.Case(1, known_variance=True)
    examples = [series.simulate(1, rng) for _ in range(count)]
    priors = {
        "The paper's, alpha = 3 and beta = 2": (case.model, 3, 2),
        "The paper's, Gamma(1, 1) on both": (case.model, runs.UNIT_GAMMA, runs.UNIT_GAMMA),
        "dphmm's defaults": (dphmm.Normal(), None, None),
    }
    rows = []
    for name, (model, alpha, beta) in priors.items():
        with warnings.catch_warnings():
            # Averaging over the series makes up for short chains.
            warnings.simplefilter("ignore", dphmm.ConvergenceWarning)
            fits = [runs.fit(y, model, rng, alpha=alpha, beta=beta, warmup=500) for y in examples]
        mean = np.mean([fit.draws["count"] for fit in fits])
        right = np.mean([len(fit.changepoints) == 1 for fit in fits])
        rows.append((name, f"{mean:.1f}", f"{right:.0%}"))
    title = f'"mcmc" on {count} series of Model 1, which has one change'
    table(title, ("Priors", "Posterior mean count", "Reports one change"), rows)


def run(settings: runs.Settings, targets: Targets) -> None:
    count = min(settings.replications, MOST_SERIES)
    long_runs(settings, count)
    true_counts(settings, count)
