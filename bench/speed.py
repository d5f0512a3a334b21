"""Times dphmm beside other libraries, on the same series in the same run.

python bench/speed.py [PART ...]
"""

import argparse
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import dphmm
import mcmcpack
import peers
from dphmm import _core
from dphmm._sampling.diagnostics import bulk_ess
from measure import side_by_side
from report import table
from scores import f1

TARGETS = {
    (200, 1): 10,
    (10**4, 10): 3,
    (10**5, 100): 1.5,
    (10**6, 10): 0.15,
    (10**6, 1000): 1,
    (10**6, 5000): 4,
    (10**7, 1000): 0.15,
}
POINT_ESTIMATES = {"fastcpd": peers.fastcpd_mean, "FPOP": peers.skchange_fpop}


def ours(y: peers.Series, model: str = "normal", threads: int = 2) -> dphmm.Fit:
    """The whole call, through reading the answer."""
    fit = dphmm.fit(y, model, threads=threads, progress=False, rng=0)
    assert len(fit.changes) == len(fit.changepoints)
    return fit


def mixing(fit: dphmm.Fit) -> tuple[float, float]:
    """The worse R-hat and bulk ESS of the count and the log posterior."""
    watched = fit.diagnostics.loc[["count", "log_posterior"]]
    return float(watched["r_hat"].max()), float(watched["ess_bulk"].min())


def ms(seconds: float) -> str:
    return f"{seconds * 1e3:,.{int(seconds < 0.01)}f}"


def headline() -> None:
    rows = []
    for (n, changes), target in TARGETS.items():
        y, truth = dphmm.simulate(n, changes, rng=0)
        calls: dict[str, Callable[[], Any]] = {
            "dphmm, 2 threads": partial(ours, y),
            "dphmm, 1 thread": partial(ours, y, threads=1),
            **{name: partial(peer, y) for name, peer in POINT_ESTIMATES.items()},
        }
        runs = side_by_side(calls, 3 if n > 10**6 else 9 if n > 10**4 else 51)
        fastest = min(runs[name].seconds for name in POINT_ESTIMATES)
        for name, run in runs.items():
            found, extra = run.result, ["", "", ""]
            if name not in POINT_ESTIMATES:
                r_hat, ess = mixing(run.result)
                found, extra = (
                    found.changepoints,
                    [f"{r_hat:.3f}", f"{ess:,.0f}", f"{ess / run.seconds:,.0f}"],
                )
            ratio = f"{run.seconds / fastest:.2f}" + f" ({target})" * name.endswith("threads")
            figures = [
                ms(run.seconds),
                ratio,
                f"{run.megabytes:,.0f}",
                f"{f1(truth, found, 20):.3f}",
            ]
            rows.append([f"{n:,}", f"{changes:,}", name, *figures, *extra])
    header = ["n", "changes", "", "ms", "ratio (target)", "MB", "F1", "R-hat", "ESS", "ESS/s"]
    table("Beside point estimates", header, rows)


def detection() -> None:
    """With few changes, the F1 of one series turns on one doubtful place, so this takes many."""
    seeds, rows = range(300), []
    finders: dict[str, Callable[[peers.Series], list[int]]] = {
        "dphmm": lambda y: ours(y).changepoints.tolist(),
        **POINT_ESTIMATES,
    }
    for n, changes in (case for case in TARGETS if case[0] <= 10**5):
        drawn = (dphmm.simulate(n, changes, rng=seed) for seed in seeds)
        scores = [[f1(truth, find(y), 20) for find in finders.values()] for y, truth in drawn]
        rows.append([f"{n:,}", changes, *(f"{mean:.3f}" for mean in np.mean(scores, axis=0))])
    table(f"Mean F1 over {len(seeds)} series", ["n", "changes", *finders], rows)


def models() -> None:
    """fastcpd's Poisson and AR searches are too slow for the long series, so get a short one."""
    y, counts = (dphmm.simulate(10**6, 100, kind, rng=0).y for kind in ("normal", "poisson"))
    names = ("normal", "poisson", "ar")
    runs = side_by_side({m: partial(ours, counts if m == "poisson" else y, m) for m in names}, 7)
    rows = [
        [m, ms(run.seconds), f"{run.seconds / runs['normal'].seconds:.1f}"]
        for m, run in runs.items()
    ]
    table("1,000,000 points with 100 changes", ["model", "ms", "over normal"], rows)
    rows = []
    for model, kind, peer in (
        ("poisson", "poisson", peers.fastcpd_poisson),
        ("ar", "normal", peers.fastcpd_ar),
    ):
        short = dphmm.simulate(30_000, 3, kind, rng=0).y
        runs = side_by_side({"ours": partial(ours, short, model), "peer": partial(peer, short)}, 3)
        rows.append([model, ms(runs["ours"].seconds), ms(runs["peer"].seconds)])
    table("30,000 points with 3 changes", ["model", "dphmm, ms", "fastcpd, ms"], rows)


def printing() -> None:
    coal = dphmm.datasets.coal()
    fits = [dphmm.fit(coal, "poisson", rng=seed) for seed in range(40)]
    calls: dict[str, Callable[[], Any]] = {
        "fitting": partial(dphmm.fit, coal, "poisson"),
        "fitting, auto": partial(dphmm.fit, coal),
        "printing": lambda: fits.pop().summary(),
    }
    table(
        "The coal counts, ms",
        list(calls),
        [[ms(run.seconds) for run in side_by_side(calls, 25).values()]],
    )


def bayesian() -> None:
    y, short = dphmm.simulate(10**4, 10, rng=0).y, dphmm.simulate(150, 1, rng=0).y
    runs = side_by_side({"ours": partial(ours, y), "peer": partial(peers.rbeast, y)}, 5)
    own, peer = runs["ours"].seconds, runs["peer"].seconds
    rows = [["ms, 10,000 normal points", ms(own), f"{ms(peer)} (Rbeast)", f"{peer / own:,.0f}"]]
    counts = dphmm.simulate(2000, 2, "poisson", rng=0).y
    run = side_by_side({"ours": partial(ours, counts, "poisson")}, 9)["ours"]
    if other := mcmcpack.poisson_change(counts, changes=2, draws=2000):
        own = mixing(run.result)[1] / run.seconds
        peer = min(bulk_ess(rate[None]) for rate in other.rates.T) / other.seconds
        rows.append(
            [
                "ESS/s, 2,000 Poisson points",
                f"{own:,.0f}",
                f"{peer:,.0f} (MCMCpack)",
                f"{own / peer:,.0f}",
            ]
        )
    run = side_by_side({"ours": partial(ours, short)}, 101)["ours"]
    rows.append(["ms, 150 normal points", ms(run.seconds), "", ""])
    table("Beside other Bayesian libraries", ["", "dphmm", "peer", "times better"], rows)


def bare_loop(threads: int) -> None:
    """Arithmetic within the cache, with no GIL and nothing shared: the most that threads gain."""

    def work(_: int) -> None:
        values = np.full(50_000, 1.5)
        for _ in range(400):
            np.log(values, out=values)
            np.exp(values, out=values)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(2)))


def vector() -> None:
    """What vector instructions and a second thread gain."""

    def with_avx2(allowed: bool) -> None:
        _core.allow_avx2(allowed)
        ours(y)

    y = dphmm.simulate(10**6, 1000, rng=0).y
    calls: dict[str, Callable[[], Any]] = {
        "baseline": partial(with_avx2, False),
        "vector": partial(with_avx2, True),
        "one thread": partial(ours, y, threads=1),
        "two threads": partial(ours, y),
        "loop, one thread": partial(bare_loop, 1),
        "loop, two threads": partial(bare_loop, 2),
    }
    times = [run.seconds for run in side_by_side(calls, 9).values()]
    widest = "AVX2" if _core.allow_avx2(True) else "no AVX2 here"
    names = ["AVX-512" if _core.allow_avx512(True) else widest, "two threads", "a bare loop"]
    rows = [
        [name, ms(without), ms(within), f"{without / within:.2f}"]
        for name, without, within in zip(names, times[::2], times[1::2], strict=True)
    ]
    table("1,000,000 points with 1,000 changes", ["", "without, ms", "with, ms", "gain"], rows)


def scale() -> None:
    rows = []
    sparse = [(10**6, 1000), (10**7, 1000), (10**8, 1000)]
    for n, changes in [*sparse, (10**6, 10**4), (10**7, 10**5)]:
        y = dphmm.simulate(n, changes, rng=0).y
        run = side_by_side({"dphmm": partial(ours, y)}, 3)["dphmm"]
        r_hat, ess = mixing(run.result)
        figures = [f"{run.megabytes * 1e6 / n:.0f}", f"{r_hat:.3f}", f"{ess:,.0f}"]
        rows.append([f"{n:,}", f"{changes:,}", ms(run.seconds), *figures])
    table("Scale", ["n", "changes", "ms", "bytes a point", "R-hat", "ESS"], rows)


def main() -> None:
    every: list[Callable[[], None]] = [
        headline,
        detection,
        models,
        printing,
        bayesian,
        vector,
        scale,
    ]
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dphmm.MisfitWarning)
    first_calls = dphmm.simulate(1000, rng=0).y
    ours(first_calls)
    for peer in POINT_ESTIMATES.values():
        peer(first_calls)
    for name in arguments.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
