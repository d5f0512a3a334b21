"""Checks of scalar arguments."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from dphmm._base.types import Seed


def number(value: object, name: str, *, positive: bool = True) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    result = float(value)
    if not math.isfinite(result) or (positive and result <= 0):
        raise ValueError(f"{name} must be {'positive and ' * positive}finite, not {value!r}")
    return result


def integer(value: object, name: str, least: int, most: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, Integral)):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    result = int(value)
    if result < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    if result > most:
        raise ValueError(f"{name} must be at most {most:,}, not {result:,}")
    return result


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: object, name: str, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        message = f"rng must be a non-negative integer, a numpy Generator or None, not {rng!r}"
        raise type(error)(message) from None
