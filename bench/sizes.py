"""Checks what is said of each change: its kind, its size, and its probability.

python bench/sizes.py [--seeds 600]
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

import dphmm
from kinds import KINDS, Array, Kind, Maker
from report import Targets, table


@dataclass(frozen=True)
class Known:
    series: Kind
    kind: str
    size: float


def _known(recipe: Callable[[Maker], Array], kind: str, size: float, n: int = 300) -> Known:
    return Known(Kind(recipe, n), kind, size)


def _weekly(m: Maker) -> Array:
    m.dated("D")
    return np.asarray(4 * m.wave(7) + 1.5 * m.on + m.white())


def _two_modes(m: Maker) -> Array:
    return np.asarray(np.where(m.rng.random(m.n) < 0.3, 60, 20) + m.white() + 8 * m.on)


KNOWN = {
    "level": _known(lambda m: 1.5 * m.on + m.white(), "level", 1.5),
    "level, weekly cycle": _known(_weekly, "level", 1.5),
    "level, AR(0.6) noise": _known(lambda m: 3 * m.on + m.red(0.6), "level", 3),
    "level, on a slope": _known(lambda m: 0.05 * m.t + 4 * m.on + m.white(), "level", 4),
    "level, on a drift": _known(lambda m: m.white(0.3).cumsum() + 6 * m.on + m.white(), "level", 6),
    "level, lognormal": _known(
        lambda m: m.rng.lognormal(0.7 * m.on, 0.6), "level", np.expm1(0.7) * np.exp(0.18)
    ),
    "level, two modes (ranks)": _known(_two_modes, "level", 8),
    "rate of counts": _known(lambda m: m.rng.poisson(4 + 3 * m.on), "level", 3),
    "slope": _known(lambda m: 0.02 * m.t + 0.08 * m.on.cumsum() + m.white(), "slope", 0.08),
    "slope of a total": _known(lambda m: m.rng.poisson(8 + 4 * m.on).cumsum(), "slope", 4),
    "spread": _known(lambda m: m.white() * (1 + 1.5 * m.on), "spread", 1.5),
}


def judge_size(name: str, seed: int) -> tuple[bool, bool] | None:
    """Whether the kind is right, and whether the interval covers, if the change is found."""
    warnings.simplefilter("ignore")
    known = KNOWN[name]
    y, inputs, truth = known.series.draw(seed, changed=True)
    changes = dphmm.fit(y, **inputs, rng=seed, threads=1).changes
    distances = np.abs(changes["index"].to_numpy() - truth[0])
    if not (distances <= 30).any():
        return None
    change = changes.iloc[int(distances.argmin())]
    return change["kind"] == known.kind, change["size_lower"] <= known.size <= change["size_upper"]


def judge_probabilities(name: str, seed: int) -> list[tuple[float, bool]]:
    """Each reported change's probability, and whether a true one is there or near."""
    warnings.simplefilter("ignore")
    y, inputs, truth = KINDS[name].draw(seed // 2, changed=bool(seed % 2))
    fit, verdicts = dphmm.fit(y, **inputs, rng=seed, threads=1), []
    changes = fit.changes[~(KINDS[name].smooth & (fit.changes["kind"] == "slope"))]
    for probability, lower, upper in changes[["probability", "lower", "upper"]].to_numpy():
        margin = max(upper - lower, 2, KINDS[name].margin)
        verdicts.append(
            (probability, ((truth >= lower - margin) & (truth <= upper + margin)).any())
        )
    return verdicts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=600)
    parser.add_argument("--only", choices=["sizes", "probabilities"])
    arguments, targets = parser.parse_args(), Targets()
    seeds = range(arguments.seeds)
    with ProcessPoolExecutor() as pool:
        rows = []
        for name in KNOWN if arguments.only != "probabilities" else ():
            judged = np.array([x for x in pool.map(partial(judge_size, name), seeds) if x])
            right, covered = judged[:, 0].mean(), judged[judged[:, 0], 1].mean()
            rows.append([name, f"{len(judged) / len(seeds):.0%}", f"{right:.1%}", f"{covered:.1%}"])
            holds = right >= 0.9 and 0.9 <= covered <= 0.99
            targets.check(name, "90%; 90% to 99%", f"{right:.1%}; {covered:.1%}", holds)
        if rows:
            table("Kinds and sizes", ["Change", "Found", "Right kind", "Size covered"], rows)
        if arguments.only != "sizes":
            some = seeds[: len(seeds) // 15]
            each = (pool.map(partial(judge_probabilities, name), some) for name in KINDS)
            probability, real = np.array([x for kind in each for fit in kind for x in fit]).T
            bands = np.digitize(probability, [0.7, 0.9, 0.99])
            names = ["under 0.7", "0.7 to 0.9", "0.9 to 0.99", "0.99 or more"]
            shares = [
                [x, (bands == i).sum(), f"{real[bands == i].mean():.1%}"]
                for i, x in enumerate(names)
            ]
            table("Reported changes", ["Probability", "Changes", "Real"], shares)
            sure = real[probability >= 0.9].mean()
            targets.check("real, at 0.9 or more", "90%", f"{sure:.1%}", sure >= 0.9)
    targets.show()
    return int(targets.missed)


if __name__ == "__main__":
    sys.exit(main())
