"""Chib's Poisson model as R's MCMCpack fits it."""

import shutil
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

NOT_INSTALLED = 3
SCRIPT = """
if (!requireNamespace("MCMCpack", quietly = TRUE)) quit(status = {not_installed})
y <- scan("stdin", quiet = TRUE)
set.seed(1)
time <- system.time(fit <- MCMCpack::MCMCpoissonChange(
  y ~ 1, m = {changes}, c0 = 2, d0 = 1, burnin = 1000, mcmc = {draws},
  marginal.likelihood = "{evidence}"))
cat("\\n", time[["elapsed"]], sum(attr(fit, "logmarglike")), t(fit))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    log_evidence: float
    rates: NDArray[np.float64]
    """(draw, regime)."""


def poisson_change(
    counts: Iterable[float], changes: int, draws: int, *, evidence: bool = False
) -> Run | None:
    """Under a Gamma(2, 1) prior on the rates. None without R or MCMCpack."""
    rscript = shutil.which("Rscript")
    if rscript is None:
        return None
    method = "Chib95" if evidence else "none"
    script = SCRIPT.format(
        not_installed=NOT_INSTALLED, changes=changes, draws=draws, evidence=method
    )
    values = " ".join(map(str, counts))
    done = subprocess.run([rscript, "-e", script], input=values, capture_output=True, text=True)
    if done.returncode == NOT_INSTALLED:
        return None
    if done.returncode:
        raise RuntimeError(f"MCMCpoissonChange failed:\n{done.stderr}")
    seconds, log_evidence, *rates = map(float, done.stdout.splitlines()[-1].split())
    return Run(seconds, log_evidence, np.reshape(rates, (draws, changes + 1)))
