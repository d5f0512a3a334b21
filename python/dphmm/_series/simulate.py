"""Series with known changes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dphmm._base import Floats, Integers, Seed, checks
from dphmm._series.inputs import as_floats


class Simulation(NamedTuple):
    y: Floats
    changepoints: Integers


def _changepoints(n: int, changes: int | ArrayLike, rng: np.random.Generator) -> Integers:
    if np.ndim(changes) == 0:
        count = checks.integer(changes, "changes", 0, n - 1)
        ends = np.cumsum(rng.gamma(3, size=count + 1))
        # Every regime gets one point, and a share of the rest.
        return np.asarray(ends[:-1] / ends[-1] * (n - count), np.int64) + np.arange(1, count + 1)
    given = np.asarray(changes)
    whole = given.ndim == 1 and (given.dtype.kind in "iu" or not given.size)
    if not whole or (np.diff(np.r_[0, given.astype(np.int64), n]) <= 0).any():
        raise ValueError(f"changes must be a count, or increasing integers from 1 to {n - 1}")
    return given.astype(np.int64)


def _per_regime(values: ArrayLike, name: str, regimes: int, *, signed: bool) -> Floats:
    result, _ = as_floats(np.atleast_1d(values), name)
    if len(result) not in (1, regimes) or np.isnan(result).any():
        raise ValueError(f"{name} needs one number, or one for each of the {regimes} regimes")
    if not signed and (result < 0).any():
        raise ValueError(f"{name} cannot be negative")
    return np.broadcast_to(result, regimes)


def simulate(
    n: int,
    changes: int | ArrayLike = 1,
    model: str = "normal",
    *,
    means: ArrayLike | None = None,
    sd: ArrayLike | None = None,
    rng: Seed = None,
) -> Simulation:
    """Makes a series whose mean changes, and returns ``(y, changepoints)``.

    Args:
        n: The length.
        changes: The change-points, or how many to place at random, with regime lengths in
            proportion to Gamma(3) draws.
        model: "normal", "poisson", or "binomial" for 0/1 data.
        means: Each regime's mean. By default a normal mean jumps by 0.75 to 2 either way, a rate
            alternates between about 2 and 6, and a share between about 0.2 and 0.7.
        sd: For "normal", the noise's SD (1), or each regime's.
        rng: A seed or a NumPy generator.
    """
    n = checks.integer(n, "n", 1)
    checks.choice(model, "model", ("normal", "poisson", "binomial"))
    if sd is not None and model != "normal":
        raise ValueError(f'model "{model}" takes no sd')
    generator = checks.generator(rng)
    changepoints = _changepoints(n, changes, generator)
    lengths = np.diff(np.r_[0, changepoints, n])
    regimes = len(lengths)
    if means is not None:
        levels = _per_regime(means, "means", regimes, signed=model == "normal")
    elif model == "normal":
        jumps = generator.uniform(0.75, 2, regimes - 1) * generator.choice([-1, 1], regimes - 1)
        levels = np.r_[0, np.cumsum(jumps)]
    else:
        centres = np.resize([2, 6] if model == "poisson" else [0.2, 0.7], regimes)
        levels = centres * generator.uniform(0.8, 1.2, regimes)
    if model == "binomial" and (levels > 1).any():
        raise ValueError('means cannot be above 1 for model "binomial"')
    y = np.repeat(levels, lengths)
    if model == "normal":
        noise = generator.standard_normal(n)
        if sd is not None:
            noise *= np.repeat(_per_regime(sd, "sd", regimes, signed=False), lengths)
        y += noise
    else:
        y[:] = generator.poisson(y) if model == "poisson" else generator.random(n) < y
    return Simulation(y, changepoints)
