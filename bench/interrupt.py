"""How long Ctrl-C takes to stop a fit: python bench/interrupt.py [WORD ...]

Each fit runs in a process of its own, and is interrupted once at each of several moments, so that
the signal meets its prefix sums, its search and its sweeps. The words select rows by name.
"""

import argparse
import os
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import dphmm
from report import Targets, table

MOMENTS = (0.03, 0.3, 1.0, 3.0)
"""Seconds into the fit."""
MILLION = 10**6
ENDLESS: dict[str, Any] = {"thin": 10**6, "rng": 0}


def _levels(n: int) -> Any:
    return dphmm.simulate(n, 10, rng=0).y


def _counts(n: int) -> Any:
    return np.random.default_rng(0).poisson(np.exp(_levels(n) / 8))


def _columns(n: int, count: int) -> Any:
    return np.random.default_rng(1).normal(size=(n, count))


def _fit(y: Any, model: Any = "auto", **options: Any) -> Callable[[], object]:
    return partial(dphmm.fit, y, model, **ENDLESS | options)


def _batch(y: Any, model: Any = "auto", **options: Any) -> Callable[[], object]:
    return partial(dphmm.fit_many, [y] * 4, model, **ENDLESS | options)


def _named(name: str) -> Callable[[], object]:
    counted = name in ("poisson", "negbin", "exponential")
    return _fit(_counts(MILLION) + 1 if counted else _levels(MILLION), name)


_NAMES = ("auto", "normal", "meanvar", "trend", "ar", "poisson", "negbin", "exponential")
_EXACT = {"method": "exact", "alpha": 100, "beta": 1, "thin": 1}
_CHIB = {"method": "chib", "n_changes": 10}
_LEARNED = dphmm.AR(30, prior_variance=dphmm.InverseGamma(2, 4))
CASES: dict[str, Callable[[], Callable[[], object]]] = {
    **{f"{name}, 1e6": partial(_named, name) for name in _NAMES},
    "binomial, 1e6": lambda: _fit(_counts(MILLION), "binomial", trials=1000),
    "auto, 1e7": lambda: _fit(_levels(10 * MILLION)),
    "correlated noise, 1e6": lambda: _fit(_levels(MILLION), "trend", noise="correlated"),
    "ranks and a season, 1e6": lambda: _fit(_levels(MILLION), scale="rank", season=24),
    "ranks, 1e7": lambda: _fit(_levels(10 * MILLION), "normal", scale="rank"),
    "30 covariates, 1e6": lambda: _fit(_levels(MILLION), covariates=_columns(MILLION, 30)),
    "200 covariates, 5e3": lambda: _fit(_levels(5000), covariates=_columns(5000, 200)),
    "AR(50), 2e5": lambda: _fit(_levels(200_000), dphmm.AR(50)),
    "AR(50) with jumps, 2e4": lambda: _fit(_levels(20_000), dphmm.AR(50, jumps=True)),
    "AR(30) with a learned prior, 2e4": lambda: _fit(_levels(20_000), _LEARNED),
    "chib, 1e6": lambda: _fit(_levels(MILLION), "normal", **_CHIB),
    "chib, AR(50), 1e5": lambda: _fit(_levels(100_000), dphmm.AR(50), **_CHIB),
    "boundary, 1e6": lambda: _fit(_levels(MILLION), "normal", method="boundary"),
    "boundary, AR(50), 1e5": lambda: _fit(_levels(100_000), dphmm.AR(50), method="boundary"),
    "exact, 2e4": lambda: _fit(_levels(20_000), "meanvar", **_EXACT),
    "exact, AR(50), 2e4": lambda: _fit(_levels(20_000), dphmm.AR(50), **_EXACT),
    "fit_many, auto, 1e6": lambda: _batch(_levels(MILLION)),
    "fit_many, ranks, 5e6": lambda: _batch(_levels(5 * MILLION), "normal", scale="rank"),
    "fit_many, AR(50), 1e5": lambda: _batch(_levels(100_000), dphmm.AR(50)),
    "fit_many, 30 covariates, 1e5": lambda: _batch(
        _levels(100_000), covariates=_columns(100_000, 30)
    ),
}


def _be_interrupted(name: str) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    warnings.simplefilter("ignore")
    work = CASES[name]()
    for _ in MOMENTS:
        try:
            print("started", flush=True)
            while True:
                work()
        except KeyboardInterrupt:
            print("stopped", flush=True)


def _longest_wait(name: str) -> float:
    waits = []
    command = [sys.executable, __file__, "--child", name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        for moment in MOMENTS:
            child.stdout.readline()
            time.sleep(moment)
            sent = time.perf_counter()
            os.kill(child.pid, signal.SIGINT)
            if child.stdout.readline() != "stopped\n":
                raise RuntimeError(f"{name} failed")
            waits.append(time.perf_counter() - sent)
    return max(waits)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        _be_interrupted(given.child)
        return 0
    names = [name for name in CASES if any(word in name for word in given.words or [""])]
    waits = {name: _longest_wait(name) for name in names}
    rows = [(name, f"{wait:.2f}") for name, wait in waits.items()]
    table("From Ctrl-C to KeyboardInterrupt", ("Fit, points", "Longest wait, s"), rows)
    targets, longest = Targets(), max(waits.values())
    targets.check("Every fit stops", "within 1 s", f"{longest:.2f} s", longest < 1)
    targets.show()
    return int(targets.missed)


if __name__ == "__main__":
    sys.exit(main())
