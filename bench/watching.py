"""The monitor's false alarms, delays, pruning and speed, beside online peers.

python bench/watching.py [alarms] [peers] [pruning] [speed] [flat]
The peers are the packages fast-bocpd and changepoint_online.
"""

import argparse
import pickle
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import dphmm
import measure
from report import Targets, table
from streams import NAMED, OTHERS, Floats

HISTORY = 500
RATE = 1e-4


def fitted(y: Any, model: str = "auto") -> dphmm.Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return dphmm.fit(y[:HISTORY], model, rng=0, threads=1)


def alarms(targets: Targets, runs: int = 40, length: int = 10_000, most: int = 1000) -> None:
    rows = []
    for name, stream in (NAMED | OTHERS).items():
        false, extra = 0, 0
        delays: dict[int, list[int]] = {1: [], 3: []}
        for seed in range(runs):
            y = stream(np.random.default_rng([seed, 17]), HISTORY + length)
            monitor = fitted(y).monitor(RATE)
            fresh = pickle.dumps(monitor)
            false += len(monitor.update(y[HISTORY:]))
            for shift, found in delays.items():
                y = stream(np.random.default_rng([seed, 17]), HISTORY + length, shift, at := 700)
                raised = [a.raised_at for a in pickle.loads(fresh).update(y[HISTORY : at + most])]
                raised = [t - at + 1 for t in raised if t >= at]
                found.append(raised[0] if raised else most)
                extra += len(raised[1:])
        rate, small, large = false / runs / length, np.mean(delays[1]), np.mean(delays[3])
        rows.append(
            [name, f"{rate / RATE:.2f}", f"{small:.0f}", f"{large:.1f}", f"{extra / 2 / runs:.2f}"]
        )
        if name in NAMED:
            targets.check(f"false alarms, {name}", "1e-4", f"{rate:.1e}", rate <= RATE)
        if name == "normal":
            targets.check("delay, 1 SD", "30", f"{small:.1f}", bool(small <= 30))
            targets.check("delay, 3 SDs", "5", f"{large:.1f}", bool(large <= 5))
    header = ["Stream", "False alarms in 10,000", "Delay, 1 SD", "Delay, 3 SDs", "Further alarms"]
    table(f"{runs} streams of each kind, at the default rate", header, rows)


def _bocpd() -> Any:
    import fast_bocpd

    return fast_bocpd.BOCPD(fast_bocpd.GaussianNIG(0, 1, 1, 1), fast_bocpd.ConstantHazard(100))


# Each gives the place of its first alarm in y, or None. Peers get y in the history's mean and SD.
def _by_bocpd(past: Floats, y: Floats, least: float) -> int | None:
    """The probability that the run is shorter than 60 points. It may count every point."""
    import fast_bocpd

    model = fast_bocpd.BOCPD(
        fast_bocpd.GaussianNIG(0, 0.25, 5, 5), fast_bocpd.ConstantHazard(1000), len(y) + 200
    )
    model.batch_update(past[-200:])
    return next((t for t, v in enumerate(y) if model.update(v)[0][:60].sum() > least), None)


def _by_focus(past: Floats, y: Floats, threshold: float) -> int | None:
    from changepoint_online import Focus, Gaussian

    detector = Focus(Gaussian(loc=0))
    for t, value in enumerate(y.tolist()):
        detector.update(value)
        if detector.statistic() > threshold:
            return t
    return None


def _by_cusum(shift: float, past: Floats, y: Floats, threshold: float) -> int | None:
    """One-sided, for a rise of this size."""
    sums = np.cumsum(shift * (y - shift / 2))
    passed = sums - np.minimum(np.minimum.accumulate(sums), 0) > threshold
    return int(passed.argmax()) if passed.any() else None


def peers(targets: Targets, runs: int = 100) -> None:
    """False alarms are first alarms over the points until then, in the `length` after a history."""
    rng = np.random.default_rng(17)
    data = rng.normal(size=(runs, HISTORY + 4000))
    fits = [fitted(y) for y in data]

    def by_dphmm(run: int, y: Floats, rate: float) -> int | None:
        return next((a.raised_at - HISTORY for a in fits[run].monitor(rate).update(y)), None)

    def peer(detect: Callable[..., int | None], run: int, y: Floats, setting: float) -> int | None:
        past = data[run, :HISTORY]
        return detect(*((x - past.mean()) / past.std() for x in (past, y)), setting)

    methods: list[
        tuple[str, Callable[..., int | None], tuple[float, ...], tuple[int, ...], int]
    ] = [
        ("dphmm, `false_alarms`", by_dphmm, (1e-2, 1e-3, 1e-4), (1, 3), 4000),
        ("fast-bocpd, probability", partial(peer, _by_bocpd), (0.5, 0.9), (1, 3), 600),
        ("FOCuS, threshold", partial(peer, _by_focus), (7, 10, 13), (1, 3), 4000),
        ("CUSUM told 1 SD, threshold", partial(peer, partial(_by_cusum, 1)), (5, 7, 9), (1,), 4000),
        (
            "CUSUM told 3 SDs, threshold",
            partial(peer, partial(_by_cusum, 3)),
            (5, 7, 9),
            (3,),
            4000,
        ),
    ]
    rows = []
    for name, detect, settings, shifts, length in methods:
        for setting in settings:
            new = data[:, HISTORY : HISTORY + length]
            firsts = [detect(run, y, setting) for run, y in enumerate(new)]
            watched = sum(length if t is None else t + 1 for t in firsts)
            row = [
                f"{name} {setting:g}",
                f"{1e4 * sum(t is not None for t in firsts) / watched:.2f}",
            ]
            for shift in (1, 3):
                found = [
                    detect(k, y[:200] + shift, setting)
                    for k, y in enumerate(new)
                    if shift in shifts
                ]
                row.append(
                    f"{np.mean([200 if t is None else t + 1 for t in found]):.1f}" if found else ""
                )
            rows.append(row)
    header = ["Method", "False alarms in 10,000", "Delay, 1 SD", "Delay, 3 SDs"]
    table(f"{runs} normal streams", header, rows)


def pruning_errors(fit: dphmm.Fit, y: "pd.Series[float]") -> tuple[float, float, float]:
    """The largest error in a row and in the rows' running sum, and the mean number of rows."""
    pruned, exact = fit.monitor(), fit.monitor(max_starts=len(y))
    found = []
    for start in range(HISTORY, len(y), 4):
        rows = []
        for monitor in (pruned, exact):
            monitor.update(y.to_numpy()[start : start + 4])
            rows.append(monitor._detector.fitted()[1].starts())
        (_, merged, first), (_, whole, points) = rows
        errors = merged - np.add.reduceat(whole, np.searchsorted(points, first))
        found.append((np.abs(errors).max(), np.abs(errors.cumsum()).max(), len(first)))
    row, running, kept = np.array(found).T
    return row.max(), running.max(), kept.mean()


def pruning(targets: Targets, runs: int = 40) -> None:
    cases = [(name, "auto") for name in (*NAMED, "trend")]
    cases += [("AR(0.7)", "ar"), ("Student-t(3)", "meanvar"), ("Student-t(3)", "ar")]
    rows = []
    for name, model in cases:
        stream, found = (NAMED | OTHERS)[name], []
        for seed in range(runs):
            shifted = [
                stream(np.random.default_rng([seed, 17]), 1200, shift, 800)
                for shift in (0, 0.3, 0.5, 1, 3)
            ]
            fit = fitted(shifted[0], model)
            found += [pruning_errors(fit, y) for y in shifted]
        row, running, kept = np.array(found).T
        errors = (f"{x:.4f}" for x in (np.median(row), row.max(), running.max()))
        rows.append([name, f'`"{model}"`', *errors, f"{kept.mean():.0f}"])
        worst = row.max()
        targets.check(f"pruning, {name}, {model}", "0.01", f"{worst:.4f}", bool(worst <= 0.01))
    header = ["Stream", "Model", "Median", "Worst", "Worst running sum", "Starts kept"]
    table(f"The largest error from pruning, in {5 * runs} streams of each kind", header, rows)


def speed(targets: Targets) -> None:
    rng = np.random.default_rng(17)
    y, counts = rng.normal(size=300_000), rng.poisson(10, 100_000).astype(float)
    dated = NAMED["weekly cycle, hourly"](rng, 100_000)
    few, some = y[:10_000], y[:100_000].tolist()
    normal, poisson, seasonal = (fitted(x).monitor() for x in (y, counts, dated))
    saved, peer = pickle.dumps(seasonal), _bocpd()
    pairs = list(zip(dated.tolist()[HISTORY:2500], dated.index[HISTORY:2500], strict=True))

    def singly_dated() -> None:
        monitor = pickle.loads(saved)
        for pair in pairs:
            monitor.update(*pair)

    def singly(update: Callable[[float], object], values: list[float]) -> None:
        for value in values:
            update(value)

    calls: dict[str, tuple[int, Callable[[], Any]]] = {
        "fast-bocpd, array": (len(few), lambda: peer.batch_update(few)),
        "dphmm, array": (len(y), lambda: normal.update(y)),
        "dphmm, array of counts": (len(counts), lambda: poisson.update(counts)),
        "dphmm, array with dates and a season": (
            len(dated) - HISTORY,
            lambda: pickle.loads(saved).update(dated[HISTORY:]),
        ),
        "fast-bocpd, single": (len(few), lambda: singly(peer.update, some[: len(few)])),
        "dphmm, single": (len(some), lambda: singly(normal.update, some)),
        "dphmm, single with a date and a season": (len(pairs), singly_dated),
    }
    runs = measure.side_by_side({name: call for name, (_, call) in calls.items()}, rounds=7)
    rates = {name: calls[name][0] / run.seconds for name, run in runs.items()}
    ratios = {
        name: rate / rates["fast-bocpd, " + ("array" if "array" in name else "single")]
        for name, rate in rates.items()
    }
    rows = [[name, f"{round(rates[name], -3):,.0f}", f"{ratios[name]:.1f}"] for name in rates]
    table("Speed", ["Call", "Points a second", "Over the peer"], rows)
    for name, least in (("dphmm, array", 30), ("dphmm, single", 5)):
        targets.check(name, f"{least} times the peer", f"{ratios[name]:.1f}", ratios[name] >= least)


def flat(targets: Targets) -> None:
    rng = np.random.default_rng(17)
    monitor, rows, seconds, sizes = fitted(rng.normal(size=HISTORY)).monitor(), [], [], []
    for millions in range(1, 101):
        block, start = rng.normal(size=1_000_000), time.process_time()
        found = monitor.update(block)
        seconds.append(time.process_time() - start)
        sizes.append(len(pickle.dumps(monitor)))
        if millions in (1, 10, 50, 100):
            held = measure.resident_megabytes()
            rows.append(
                [f"{millions}e6", f"{seconds[-1]:.2f}", sizes[-1], f"{held:.0f}", len(found)]
            )
    table("The last million", ["Points", "Seconds", "State, bytes", "Process, MB", "Alarms"], rows)
    block, young = block[:200_000], fitted(rng.normal(size=HISTORY)).monitor()
    calls = {"old": partial(monitor.update, block), "young": partial(young.update, block)}
    old, new = (run.seconds for run in measure.side_by_side(calls, rounds=15).values())
    targets.check("time after 1e8, over a new one's", "1.1", f"{old / new:.2f}", old <= 1.1 * new)
    targets.check("state", "20,000 bytes", f"{max(sizes):,}", max(sizes) <= 20_000)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (alarms, peers, pruning, speed, flat)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    verdicts = Targets()
    for chosen in parser.parse_args().parts or parts:
        parts[chosen](verdicts)
    verdicts.show()
    sys.exit(verdicts.missed)
