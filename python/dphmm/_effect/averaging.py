"""Paths that carry the doubt about which components a series has, and how large each is.

A total over many points depends on the slow part of the noise, so the history is cut down to the
means of blocks. Those are close to normal, and few enough for a
Metropolis chain over the components' variances, with all else integrated out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from dphmm._base import Floats, Integers
from dphmm._effect.components import Component

_BLOCKS = 96
_POWER = 2.5
"""How far back a block lies grows as this power of its number."""
_WARMUP, _DRAWS, _THIN = 300, 100, 12
_MOST = 30.0
"""The most that a component may add to the variance, over the series' own."""
_JITTER = 1e-11


def block_starts(n: int) -> Integers:
    """Single points at the end, where the level is read, and wider blocks further back."""
    counted = np.arange(1, min(n, _BLOCKS) + 1)
    back = counted + (n - len(counted)) * (counted / len(counted)) ** _POWER
    return np.asarray(n - np.rint(back[::-1]).astype(np.int64))


class Draws(NamedTuple):
    """The last axis is the path."""

    white: Floats
    """The white noise's SD."""
    sizes: Floats
    """The factor on each component's shocks."""
    states: list[Floats]
    coefficients: Floats


@dataclass(frozen=True, eq=False)
class Blocks:
    """The covariance of the blocks' means, the components' last states and the coefficients."""

    means: Floats
    """(point, block): the weights that give them."""
    kernels: Floats
    """For the white noise and then each component, scaled to add 1 to the series' variance."""
    scales: Floats
    fixed: Floats
    """What the regressors add, whose coefficients have a variance of 1."""
    rows: list[slice]
    """Of each component's states."""
    absent: Floats
    """The prior probability that each kernel is not there at all."""

    @classmethod
    def of(
        cls, means: Floats, spread: Floats, components: Sequence[Component], regressors: Floats
    ) -> "Blocks":
        count = means.shape[1]
        edges = count + np.cumsum([0, *(x.states for x in components)])
        size = edges[-1] + regressors.shape[1]
        kernels = np.zeros((1 + len(components), size, size))
        kernels[0, :count, :count] = np.diag(spread**2 @ means**2)
        rows = list(map(slice, edges[:-1], edges[1:]))
        for kernel, component, own in zip(kernels[1:], components, rows, strict=True):
            weights, places = component.of_shocks(means), np.r_[:count, own]
            kernel[np.ix_(places, places)] = weights.T @ weights
        shares = (means > 0).sum(axis=0) / (means > 0).sum()
        seen = kernels[:, :count, :count]
        scales = np.einsum("kii,i->k", seen, shares) - seen @ shares @ shares
        scales = np.where(scales > 1e-9 * seen.max(axis=(1, 2)), scales, np.inf)
        scales[0] = 1
        loads = np.zeros((size, regressors.shape[1]))
        loads[:count], loads[edges[-1] :] = means.T @ regressors, np.eye(regressors.shape[1])
        absent = np.array([0, *(1 - x.chance for x in components)])
        return cls(means, kernels / scales[:, None, None], scales, loads @ loads.T, rows, absent)

    def variances(self, values: Floats, noise: float, rng: np.random.Generator) -> Floats:
        """(draw, kernel), for values with a variance of 1 whose neighbours differ by `noise`.

        A component that is there has a log-uniform variance, from the least that the points could
        show. Each has a place in (0, 1), whose lower part stands for its absence.
        """
        observed, (n, count) = values @ self.means, self.means.shape
        kernels = self.kernels[:, :count, :count].reshape(len(self.kernels), -1)
        fixed, absent = self.fixed[:count, :count].ravel(), self.absent
        low = np.log(noise / n)
        width = np.log(_MOST) - low

        def at(places: Floats) -> Floats:
            logs = low + width * (places - absent) / (1 - absent)
            return np.where(places >= absent, np.exp(logs), 0)

        def log_likelihood(variances: Floats) -> float:
            root = _cholesky((fixed + variances @ kernels).reshape(count, count))
            scores = lapack.dtrtrs(root, observed, lower=True)[0]
            return float(-np.log(root.diagonal()).sum() - scores @ scores / 2)

        places = absent + (1 - absent) * (np.log(noise) - low) / width
        variances, kept = at(places), []
        score = log_likelihood(variances)
        for turn in range(_WARMUP + _DRAWS * _THIN):
            proposed = _proposal(places, 1 / width, rng)
            if proposed.min() > 0 and proposed.max() < 1:
                tried = at(proposed)
                new = score if (tried == variances).all() else log_likelihood(tried)
                if new - score > -rng.exponential():
                    places, variances, score = proposed, tried, new
            if turn >= _WARMUP and not turn % _THIN:
                kept.append(variances)
        return np.array(kept)

    def draws(self, variances: Floats, observed: Floats, rng: np.random.Generator) -> Draws:
        """Given each path's (block, path) means. The paths take the variances in turn."""
        count, paths = observed.shape
        hidden = np.empty((len(self.fixed), paths))
        for first, drawn in enumerate(variances):
            own = slice(first, None, len(variances))
            root = _cholesky(self.fixed + np.tensordot(drawn, self.kernels, 1))
            scores = solve_triangular(root[:count, :count], observed[:, own], lower=True)
            fresh = rng.standard_normal((len(root) - count, len(scores.T)))
            hidden[:, own] = root @ np.vstack([scores, fresh])
        sizes = np.sqrt(variances / self.scales)[np.arange(paths) % len(variances)].T
        states = [hidden[rows] for rows in self.rows]
        return Draws(sizes[0], sizes[1:], states, hidden[self.rows[-1].stop :])


def _cholesky(covariance: Floats) -> Floats:
    diagonal = np.einsum("ii->i", covariance)
    diagonal += _JITTER * diagonal + 1e-200
    return np.asarray(lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)[0])


def _proposal(places: Floats, unit: float, rng: np.random.Generator) -> Floats:
    """Symmetric: a walk of one variance, a fresh draw of it, or an exchange of two."""
    places, kind = places.copy(), rng.random()
    one, other = (rng.random(2) * len(places)).astype(int)
    if kind < 0.3:
        places[one] = rng.random()
    elif kind < 0.5 and one and other:
        places[[one, other]] = places[[other, one]]
    else:
        places[one if kind < 0.85 else 0] += unit * 0.5 * rng.standard_normal()
    return places
