"""Scores `findings`: their forms and sizes on simulated moves, and their edges on labelled series.

python bench/findings.py [--series N] [--mixtures FOLDER] [--tcpd FOLDER] [--cache FOLDER]
"""

import argparse
import importlib
import itertools
import json
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import dphmm
import mixed
from kinds import Array
from scores import annotated_f1, covering
from situations import SITUATIONS

FORMS = ("step", "ramp", "episode", "drift")
MOVING = {"linear trend", "saturating growth", "exponential growth", "drift", "trend", "curve"}
"""Ingredients that would be findings themselves."""
BENDING = {"counts", "shares", "multiplicative", "floor", "ceiling", "rounded", "held readings"}
"""Those that a move cannot simply be added to."""


class Noise(NamedTuple):
    y: Any
    """With an SD of about 1, and perhaps a cycle."""
    inputs: dict[str, Any]
    ingredients: set[str]


Source = Callable[[int], Noise]


def plain(seed: int) -> Noise:
    rng = np.random.default_rng([1, seed])
    return Noise(20 + rng.normal(size=round(150 * 10 ** rng.random())), {}, set())


def persistent(seed: int) -> Noise:
    """Stationary, with a lag-1 correlation of 0.9."""
    rng = np.random.default_rng([3, seed])
    shocks = rng.normal(0, np.sqrt(1 - 0.9**2), 100 + round(150 * 10 ** rng.random()))
    return Noise(20 + lfilter([1], [1, -0.9], shocks)[100:], {}, set())


def mixed_noise(seed: int) -> Noise:
    drawn = mixed.draw(2 * seed)
    return Noise(drawn.y, drawn.inputs, drawn.ingredients)


def mixtures_in(folder: Path) -> Source:
    sys.path.insert(0, str(folder))
    sys.modules.pop("families", None)  # that folder has its own
    case = importlib.import_module("mixtures").case
    return lambda seed: Noise((one := case(2 * seed)).y, {}, set(one.parts))


def without(source: Source, unwanted: set[str], first: int) -> Iterator[tuple[int, Noise]]:
    drawn = ((seed, source(seed)) for seed in itertools.count(first))
    return ((seed, noise) for seed, noise in drawn if not noise.ingredients & unwanted)


def move(form: str, n: int, seed: int) -> tuple[Array, float, int, int]:
    """The signal, its size of 4 to 10 SDs, and its edges."""
    rng, t = np.random.default_rng([2, seed]), np.arange(n)
    size, start = rng.uniform(4, 10) * rng.choice([-1, 1]), int(n * rng.uniform(0.25, 0.65))
    shortest = {"step": 0, "ramp": 8, "episode": 3}.get(form, 1)
    length = shortest and round(shortest * (n / 8 / shortest) ** rng.random())
    if form == "drift":
        start, length = int(n * rng.uniform(0.05, 0.2)), int(n * rng.uniform(0.55, 0.75))
        eased = (1 - np.cos(np.pi * np.clip((t - start) / length, 0, 1))) / 2
        return (
            (size * eased, size, start, start + length) if seed % 2 else (size * t / n, size, 0, n)
        )
    shape = np.clip((t - start + 1) / (length + 1), 0, 1)
    if form == "episode":
        shape = (t >= start) & (t < start + length)
    return size * shape, size, start, start + length


class Fitter(NamedTuple):
    cache: Path | None

    def __call__(self, name: str, y: Any, inputs: dict[str, Any]) -> dphmm.Fit:
        path = self.cache and self.cache / f"{name}.pickle"
        if path and path.exists():
            return pickle.loads(path.read_bytes())  # type: ignore[no-any-return]
        fit = dphmm.fit(y, **inputs, rng=0, threads=1)
        if path:
            path.write_bytes(pickle.dumps(fit))
        return fit


def forms(fitter: Fitter, name: str, source: Source, first: int, count: int) -> None:
    """The form is right if the most important finding has it, and touches the move."""
    noises = without(source, MOVING | BENDING, first)
    results: dict[str, list[tuple[bool, bool, bool]]] = {form: [] for form in FORMS}
    for form, (seed, noise) in zip(FORMS * count, noises, strict=False):
        signal, size, start, end = move(form, len(noise.y), seed)
        found = fitter(f"{name}-{form}-{seed}", noise.y + signal, noise.inputs).findings
        right = covered = False
        for row in found.nlargest(1, "importance").to_dict("records"):
            right = (row["form"], row["kind"]) == (form, "level")
            right &= row["index"] <= end + 5 and row["end"] >= start - 5
            covered = right and row["size_lower"] <= size <= row["size_upper"]
        results[form].append((right, right and len(found) == 1, covered))
    results["all"] = [row for form in FORMS for row in results[form]]
    for form, rows in results.items():
        found, alone, held = np.mean(rows, axis=0)
        print(f"| {name} | {form} | {found:.0%} | {alone:.0%} | {held / found:.0%} |")


def quiet(fitter: Fitter, name: str, source: Source, first: int, count: int) -> None:
    noises = itertools.islice(without(source, MOVING, first), count)
    fits = (fitter(f"{name}-none-{seed}", noise.y, noise.inputs) for seed, noise in noises)
    print(f"{name}, with no move: {fmean(fit.findings.empty for fit in fits):.1%} have no finding")


def story(seed: int) -> tuple[Array, list[int]]:
    """Two to four moves in turn, in noise that is white, correlated or wandering; their edges."""
    rng = np.random.default_rng([4, seed])
    n, count = round(100 * 10 ** rng.random()), rng.integers(2, 5)
    t, edges = np.arange(n), []
    white, other = rng.normal(size=(2, n))
    noises = white, lfilter([0.7], [1, -0.7], other), white / 4 + other.cumsum() * 3 / np.sqrt(n)
    y = 100 + noises[seed % 3]
    for part in range(count):
        form, size = rng.choice(FORMS), rng.uniform(5, 20) * rng.choice([-1, 1])
        start = round((part + rng.uniform(0.1, 0.3)) * n / count)
        share = {"step": 0, "drift": 0.65}.get(form, rng.uniform(0.12, 0.25))
        end = start + round(share * n / count)
        if form == "episode":
            y[start:end] += size
        else:
            y += size * np.clip((t - start + 1) / (end - start + 1), 0, 1)
        edges += [start, end]
    return y, edges


def edges_of(fit: dphmm.Fit) -> set[int]:
    return {*fit.findings["index"], *fit.findings["end"]} - {fit.n}


def stories(fitter: Fitter, first: int, count: int) -> None:
    scores = []
    for seed in range(first, first + count):
        y, edges = story(seed)
        found = edges_of(fitter(f"story-{seed}", y, {}))
        scores.append((covering([edges], found, len(y)), annotated_f1([edges], found)))
    cover, f1 = np.mean(scores, axis=0)
    print(f"{count} series with several moves: covering {cover:.3f}, F1 {f1:.3f}")


def situations(fitter: Fitter, first: int, count: int) -> None:
    """A move is told if a finding has both its edges, to within 2 points and a third of it."""
    print("| Situation | Moves told | Other findings | Series with none |\n|---|---|---|---|")
    for number, (name, draw) in enumerate(SITUATIONS.items()):
        told, others = [], []
        for seed in range(first, first + count):
            y, moves = draw(np.random.default_rng([5, number, seed]))
            found = fitter(f"situation-{number}-{seed}", 100 + y, {}).findings
            true = np.reshape(moves, (-1, 1, 2))
            apart = np.abs(found[["index", "end"]].to_numpy() - true)
            matches = (apart <= 2 + np.diff(true) / 3).all(axis=2)
            told += matches.any(axis=1).tolist()
            others.append(np.sum(~matches.any(axis=0)))
        share = f"{fmean(told):.0%}" if told else ""
        print(f"| {name} | {share} | {fmean(others):.1f} | {np.mean(np.equal(others, 0)):.0%} |")


def labelled(fitter: Fitter, folder: Path) -> None:
    scores = []
    for name, people in json.loads((folder / "annotations.json").read_text()).items():
        y, marks = pd.read_csv(folder / f"{name}.csv")["value"].to_numpy(float), [*people.values()]
        fit = fitter(f"tcpd-{name}", y, {})
        every = edges_of(fit), fit.changepoints.tolist()
        scores.append([(covering(marks, x, fit.n), annotated_f1(marks, x)) for x in every])
    for what, (cover, f1) in zip(("findings", "changes"), np.mean(scores, axis=0), strict=True):
        print(f"{len(scores)} labelled series, {what}: covering {cover:.3f}, F1 {f1:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=80, help="of each form; thrice that of none")
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--mixtures", type=Path, help="a folder with mixtures.py, a second source")
    parser.add_argument("--tcpd", type=Path, help="a folder of NAME.csv and annotations.json")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the fits")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    fitter, sources = Fitter(arguments.cache), {"plain": plain, "mixed": mixed_noise}
    if arguments.mixtures:
        sources["mixtures"] = mixtures_in(arguments.mixtures)  # type: ignore[assignment]
    print("| Noise | Move | Right form | And nothing else | Size covered |\n|---|---|---|---|---|")
    for name, source in sources.items():
        forms(fitter, name, source, arguments.first_seed, arguments.series)
    for name, source in (sources | {"persistent": persistent}).items():
        quiet(fitter, name, source, arguments.first_seed, 3 * arguments.series)
    stories(fitter, arguments.first_seed, 3 * arguments.series)
    situations(fitter, arguments.first_seed, arguments.series)
    if arguments.tcpd:
        labelled(fitter, arguments.tcpd)


if __name__ == "__main__":
    main()
