"""Holidays and controls on generated series, beside the same series without their effects.

python bench/regressors.py [--series N] [--first-seed S] [KIND ...]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import holidays
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.signal import lfilter

import dphmm

Floats = NDArray[np.float64]
Generator = np.random.Generator


class Drawn(NamedTuple):
    times: pd.DatetimeIndex
    cycle: Floats
    effects: Floats
    """Both in SDs of the noise."""
    options: dict[str, Any]


def _noise(rng: Generator, n: int) -> Floats:
    """White or correlated, with or without heavy tails and a drift."""
    shocks = rng.standard_t(4, n) / 1.4 if rng.random() < 0.3 else rng.normal(size=n)
    memory = rng.choice([0, 0, 0.4, 0.7])
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)
    return np.asarray(noise + (rng.random() < 0.25) * rng.normal(0, 0.08, n).cumsum())


def _times(rng: Generator, days: int, step: str, zone: str | None = None) -> pd.DatetimeIndex:
    first = pd.Timestamp("2015-01-01") + pd.Timedelta(days=int(rng.integers(2500)))
    return pd.date_range(first, first + pd.Timedelta(days=days), freq=step, tz=zone)


def _cycles(rng: Generator, times: pd.DatetimeIndex) -> Floats:
    weekly, yearly, daily = rng.uniform(0, 6, 3)
    return np.asarray(
        weekly * (times.day_of_week >= 5)
        + yearly / 2 * np.sin(times.day_of_year / 365.25 * 2 * np.pi + daily)
        - daily * np.cos(times.hour / 12 * np.pi)
    )


def _effects(rng: Generator, times: pd.DatetimeIndex, named: dict[str, list[Any]]) -> Floats:
    """Most holidays have one, flat or fading, which may be weaker on weekends and at night."""
    days, total = times.tz_localize(None).normalize(), np.zeros(len(times))
    for dates in named.values():
        size = rng.choice([0, -1, -1, 1]) * rng.uniform(3, 12)
        before, after = rng.geometric(0.45, 2).clip(1, 10) - 1
        fades, on_weekend, own = rng.choice([1, 0.7]), rng.choice([1, 0.4]), np.zeros(len(times))
        for offset in sorted(range(-before, after + 1), key=abs, reverse=True):
            reached = days.isin(pd.DatetimeIndex(dates) + pd.Timedelta(days=offset))
            own[reached] = size * fades ** abs(offset)
        total += own * np.where(times.day_of_week >= 5, on_weekend, 1)
    hourly = len(np.unique(times.hour)) > 2
    return np.asarray(total * (1 - hourly * rng.choice([0, 0.8]) * np.cos(times.hour / 12 * np.pi)))


def _of_country(code: str, times: pd.DatetimeIndex) -> dict[str, list[Any]]:
    years, (country, _, region) = range(times[0].year - 1, times[-1].year + 2), code.partition("-")
    official = holidays.country_holidays(country, region or None, years, language="en_US")
    named: dict[str, list[Any]] = {}
    for day in official:
        for name in official.get_list(day):
            named.setdefault(name.partition(" (substituted")[0], []).append(day)
    return named


def _country(step: str, days: tuple[int, int], zone: str | None = None) -> Callable[..., Drawn]:
    def draw(rng: Generator) -> Drawn:
        times = _times(rng, int(rng.integers(*days)), step, zone)
        code = str(rng.choice(["US", "DE-BY", "GB-ENG", "BR", "FR", "CN"]))
        effects = _effects(rng, times, _of_country(code, times))
        return Drawn(times, _cycles(rng, times), effects, {"holidays": code})

    return draw


def _unnamed(rng: Generator) -> Drawn:
    times = _times(rng, int(rng.integers(700, 1500)), "D")
    named = dict(list(_of_country("DE", times).items())[1::2])
    dates = [day for days in named.values() for day in days]
    return Drawn(times, _cycles(rng, times), _effects(rng, times, named), {"holidays": dates})


def _promotions(rng: Generator) -> Drawn:
    times = _times(rng, int(rng.integers(300, 1000)), "D")
    dates = list(times[20::40] + pd.to_timedelta(rng.integers(-9, 9, len(times[20::40])), "D"))
    effects = _effects(rng, times, {"": dates})
    return Drawn(times, _cycles(rng, times), effects, {"holidays": dates})


def _neighbours(rng: Generator) -> Drawn:
    """Three see the same weather as ours, each with noise of its own. Seven are of no use."""
    n = len(times := _times(rng, int(rng.integers(200, 1500)), "D"))
    weather = lfilter([1], [1, -rng.choice([0.7, 0.95, 1])], rng.normal(0, 2, n))
    useful = weather[:, None] * rng.uniform(0.5, 2, 3) + rng.normal(0, 0.5, (n, 3))
    controls = np.c_[useful, rng.normal(size=(n, 7)).cumsum(axis=0)]
    return Drawn(times, _cycles(rng, times), weather, {"controls": controls})


def _meter(rng: Generator) -> Drawn:
    """The control has a daily cycle of its own."""
    n = len(times := _times(rng, int(rng.integers(20, 90)), "h"))
    warmth = lfilter([1], [1, -0.99], rng.normal(0, 0.5, n)) - 4 * np.cos(times.hour / 3.82 - 1)
    return Drawn(times, _cycles(rng, times), -1.5 * np.asarray(warmth), {"controls": warmth})


def _useless(rng: Generator) -> Drawn:
    n = len(times := _times(rng, int(rng.integers(200, 1500)), "D"))
    controls = np.c_[rng.normal(size=(n, 5)), rng.normal(size=(n, 5)).cumsum(axis=0)]
    return Drawn(times, _cycles(rng, times), np.zeros(n), {"controls": controls})


KINDS: dict[str, Callable[..., Drawn]] = {
    "daily": _country("D", (800, 2000)),
    "one year": _country("D", (330, 500)),
    "business days": _country("B", (800, 2000)),
    "hourly": _country("h", (200, 450), "Europe/Berlin"),
    "unnamed dates": _unnamed,
    "promotions": _promotions,
    "neighbours": _neighbours,
    "meter": _meter,
    "useless controls": _useless,
}


def draw(kind: str, seed: int) -> tuple[Any, Any, dict[str, Any], list[int]]:
    """With the effects and without them, the options, and the change that every second one has."""
    rng = np.random.default_rng([list(KINDS).index(kind), seed])
    times, cycle, effects, options = KINDS[kind](rng)
    n, family = len(times), rng.choice(["linear", "linear", "log", "counts"])
    truth = [int(rng.integers(n // 8, n - n // 8))] * (seed % 2)
    level = cycle + (np.arange(n) >= [*truth, n][0]) * rng.choice([-1, 1]) * rng.uniform(3, 6)
    noise, made = _noise(rng, n), []
    for signal in (level + effects, level):
        if family == "counts" and "holidays" in options:
            values = np.random.default_rng(seed).poisson(150 * np.exp(signal / 12)).astype(float)
        elif family == "log" and "holidays" in options:
            values = 1000 * np.exp((signal + noise) / 20)
        else:
            values = 100 + signal + noise
        made.append(pd.Series(values, times))
    return made[0], made[1], options, truth


def _scored(y: Any, truth: list[int], **options: Any) -> tuple[bool, float]:
    start = time.process_time()
    found = dphmm.fit(y, rng=0, threads=1, **options).changepoints
    right = len(found) == len(truth) and bool((np.abs(found - truth) <= 7).all())
    return right, time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--series", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        "| Kind | Without the option | With it | Without the effects | Time |\n" + "|---" * 5 + "|"
    )
    for kind in given.kinds:
        rows = []
        for seed in range(given.first_seed, given.first_seed + given.series):
            y, plain, options, truth = draw(kind, seed)
            rows.append([_scored(y, truth), _scored(y, truth, **options), _scored(plain, truth)])
        (right, seconds), changed = np.array(rows).T, (given.first_seed + np.arange(len(rows))) % 2
        cells = (f"{x[changed == 0].mean():.0%} / {x[changed == 1].mean():.0%}" for x in right)
        ratio = np.median(seconds[1] / seconds[0])
        print(f"| {kind} | {' | '.join(cells)} | {ratio:.1f} |", flush=True)


if __name__ == "__main__":
    main()
