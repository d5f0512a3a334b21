"""Chib's Poisson model as R's MCMCpack fits it."""

import shutil
import subprocess
from collections.abc import Iterable

from reproduction.report import Estimate

NOT_INSTALLED = 3
SCRIPT = f"""
if (!requireNamespace("MCMCpack", quietly = TRUE)) quit(status = {NOT_INSTALLED})
y <- scan("stdin", quiet = TRUE)
set.seed(1)
fit <- MCMCpack::MCMCpoissonChange(y ~ 1, m = 1, c0 = 2, d0 = 1, burnin = 1000, mcmc = 20000,
                                   marginal.likelihood = "Chib95")
cat("\\n", colMeans(fit), apply(fit, 2, sd), attr(fit, "logmarglike"))
"""


def one_change(counts: Iterable[int]) -> tuple[list[Estimate], float] | None:
    """Both rates and the log marginal likelihood under Gamma(2, 1), or None without MCMCpack."""
    rscript = shutil.which("Rscript")
    if rscript is None:
        return None
    done = subprocess.run(
        [rscript, "-e", SCRIPT], input=" ".join(map(str, counts)), capture_output=True, text=True
    )
    if done.returncode == NOT_INSTALLED:
        return None
    if done.returncode:
        raise RuntimeError(f"MCMCpoissonChange failed:\n{done.stderr}")
    first, second, first_sd, second_sd, evidence = map(float, done.stdout.splitlines()[-1].split())
    return [Estimate(first, first_sd), Estimate(second, second_sd)], evidence
