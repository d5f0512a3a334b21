"""Odd series without a change. A seed gives one generator, which can be run to any length."""

import numpy as np


def constant(rng, n, size):
    return np.full(n, 10 ** (4 * size - 2))


def dropouts(rng, n, size):
    return np.where(rng.random(n) < 0.03, 1.0, round(10 ** (1 + 4 * size)))


def spiky(rng, n, size):
    return 1 + 0.05 * rng.normal(size=n) + (rng.random(n) < 0.03) * 10 ** (5 * size)


def two_values(rng, n, size):
    return np.where(rng.random(n) < 0.1 + 0.8 * size, 1.0, 10_000)


def two_modes(rng, n, size):
    return two_values(rng, n, size) * rng.lognormal(0, 0.05, n)


def tied(rng, n, size):
    return np.round(rng.normal(20 * size, 0.3 + size, n))


def zero_heavy(rng, n, size):
    return (rng.random(n) < 0.05 + 0.4 * size) * rng.lognormal(0, 1, n)


def skewed(rng, n, size):
    return rng.lognormal(0, 1 + 4 * size, n)


def line(rng, n, size):
    return 50 + 10 ** (-2 * size) * np.arange(n) + rng.normal(size=n)


def walk(rng, n, size):
    return rng.normal(size=n).cumsum() + 3 * size * rng.normal(size=n)


GENERATORS = [
    constant,
    dropouts,
    spiky,
    two_values,
    two_modes,
    tied,
    zero_heavy,
    skewed,
    line,
    walk,
]


def draw(generator, seed, n):
    rng = np.random.default_rng([GENERATORS.index(generator), seed])
    return generator(rng, n, rng.random())
