"""Records the answers on generated series, to show that a change to the code leaves them alone.

python bench/answers.py FILE [--seeds N]    writes FILE, or compares with it if it is there
"""

import argparse
import json
import pickle
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import dphmm
from kinds import KINDS, Array

OPTIONS: list[dict[str, Any]] = [
    *[{}] * 8,
    {"scale": "rank"},
    {"scale": "log"},
    {"noise": "correlated"},
    {"noise": "drifting"},
    {"noise": "white", "outliers": False},
    {"season": 7, "model": "trend"},
    {"model": "normal", "outliers": True},
    {"model": dphmm.AR(1, log=True), "season": True},
    {"max_changes": 1},
]
EDITS: dict[int, Callable[[Array], Array]] = {
    3: lambda y: np.where(np.arange(len(y)) % 11 == 5, np.nan, y),
    4: lambda y: 500 * y,
    5: lambda y: np.where(np.arange(len(y)) < 0.7 * len(y), y, 0),
    6: lambda y: y[np.arange(len(y)) // 3 * 3],
}
"""What is done to the series that get these options."""
Answer = dict[str, Any]


def _numbers(table: pd.DataFrame) -> list[float]:
    rows = table.select_dtypes("number").iloc[:: 1 + len(table) // 20]
    return list(rows.to_numpy(float).ravel())


def _of_fit(fit: dphmm.Fit) -> Answer:
    tables = {"changes": fit.changes, "segments": fit.segments, "fitted": fit.fitted()}
    return {"summary": fit.summary(), **{name: _numbers(x) for name, x in tables.items()}}


def _of_series(y: Array, inputs: dict[str, Any], options: dict[str, Any]) -> Answer:
    fit = dphmm.fit(y, **inputs, **options, chains=2, draws=100, rng=0)
    answer = _of_fit(fit) | {"forecast": _numbers(fit.forecast(3))}
    sizes = {name: x[:200] for name, x in inputs.items() if name != "time"}
    monitor = pickle.loads(pickle.dumps(fit.monitor()))
    band = monitor.predict(**{name: x[0] for name, x in sizes.items()})
    alarms = [str(alarm) for alarm in monitor.update(y[:200], **sizes)]
    return answer | {"band": list(band), "alarms": "\n".join(alarms)}


def _of_table(y: Array) -> Answer:
    other = np.random.default_rng(0).normal(size=len(y))
    return _of_fit(dphmm.fit(np.c_[y, other, y[::-1] + other], chains=2, draws=100, rng=0))


def cases(seeds: int) -> Iterator[tuple[str, Callable[[], Answer]]]:
    for name, kind in KINDS.items():
        for seed in range(seeds):
            y, inputs, _ = kind.draw(seed, changed=bool(seed % 2))
            turn = seed // 2 % len(OPTIONS)
            edited = EDITS[turn](y) if turn in EDITS else y
            yield f"{name} {seed}", partial(_of_series, edited, inputs, OPTIONS[turn])
            if turn == 0 and len(y) <= 2000:
                yield f"{name} {seed} in a table", partial(_of_table, y)


def _agree(old: Any, new: Any) -> bool:
    if not isinstance(old, list) or not isinstance(new, list) or len(old) != len(new):
        return bool(old == new)
    return np.allclose(old, new, rtol=1e-6, atol=1e-9, equal_nan=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--seeds", type=int, default=4 * len(OPTIONS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    recorded = json.loads(arguments.file.read_text()) if arguments.file.exists() else None
    answers, differing = {}, 0
    for name, run in cases(arguments.seeds):
        try:
            answers[name] = answer = run()
        except ValueError as error:
            answers[name] = answer = {"refused": str(error)}
        old = answer if recorded is None else recorded[name]
        if parts := [key for key in old | answer if not _agree(old.get(key), answer.get(key))]:
            differing += 1
            print(f"{name}: {', '.join(parts)}", flush=True)
    if recorded is None:
        arguments.file.write_text(json.dumps(answers))
    print(f"{len(answers):,} answers, of which {differing:,} differ")
    raise SystemExit(bool(differing))


if __name__ == "__main__":
    main()
