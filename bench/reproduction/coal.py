"""Section 7.1: British coal-mining disasters."""

import dphmm
import mcmcpack
from report import Estimate, Targets, table
from reproduction import runs

NAMES = ("rate 1", "rate 2", "alpha", "beta")
# By the shape of the rates' Gamma prior.
PRINTED = {
    2: ((3.1006, 0.2833), (0.9387, 0.1168), (1.8101, 1.3577), (0.3697, 0.2464)),
    3: ((3.1308, 0.2877), (0.9567, 0.1218), (1.8375, 1.3456), (0.3715, 0.2360)),
}
PRINTED_ONE_CHANGE = {2: "77.23 with one", 3: "similar"}
TARGETS = ((3.10, 0.03), (0.94, 0.03), (1.81, 0.15), (0.37, 0.03))
RECORDED_MCMCPACK = (Estimate(3.098, 0.287), Estimate(0.940, 0.117))
CHIB_TOLERANCE = 0.01
"""About three standard errors of the difference between two runs of 20,000 draws."""


def estimates(settings: runs.Settings, targets: Targets) -> None:
    rows: list[tuple[object, ...]] = []
    for shape, printed in PRINTED.items():
        rng, model = settings.stream(f"coal, {shape}"), dphmm.Poisson(shape, 1)
        fits = [
            runs.boundary(dphmm.datasets.coal(), model, rng, warmup=1000, thin=thin)
            for thin in runs.READINGS.values()
        ]
        ours = [runs.estimates(fit, "rate") for fit in fits]
        rows.append((f"**Prior Gamma({shape}, 1)**", "", "", ""))
        for name, pair in zip(NAMES, printed, strict=True):
            rows.append((name, Estimate(*pair), *(one.get(name, "lost") for one in ours)))
        rows.append(("change-points", [41], *(fit.changepoints.tolist() for fit in fits)))
        rows.append(("draws with one change", "", *(runs.share_with(fit, 1) for fit in fits)))
        if shape != 2:
            continue
        for name, (target, tolerance) in zip(NAMES, TARGETS, strict=True):
            targets.near(f"Coal: {name}", ours[0].get(name, runs.LOST).mean, target, tolerance)
        if settings.figures:
            from reproduction import figures

            y = dphmm.datasets.coal()
            figures.application(settings.figures, "coal", y.index, y, "Disasters", fits[0])
    table("Coal", ("", "Paper", *runs.READINGS), rows)


def replications(settings: runs.Settings) -> None:
    y = dphmm.datasets.coal().to_numpy()
    rows = []
    for shape, printed in PRINTED_ONE_CHANGE.items():
        rng = settings.stream(f"coal replications, {shape}")
        cells = runs.replicate(y, dphmm.Poisson(shape, 1), rng, settings.replications)
        rows.append((f"Prior Gamma({shape}, 1)", printed, *cells))
    title = f"Coal: percent of {settings.replications:,} runs with 0 / 1 / 2 / more changes"
    table(title, ("", "Paper", *runs.CHECKPOINTS), rows)


def chib(settings: runs.Settings, targets: Targets) -> None:
    y, rng = dphmm.datasets.coal(), settings.stream("coal, Chib")
    fit = runs.fit(y, dphmm.Poisson(2, 1), rng, method="chib", n_changes=1, draws=20_000)
    ours = runs.estimates(fit, "rate")
    live = mcmcpack.poisson_change(y, changes=1, draws=20_000, evidence=True)
    source = "MCMCpack" if live else "MCMCpack (recorded)"
    rates = [Estimate(x.mean(), x.std()) for x in live.rates.T] if live else RECORDED_MCMCPACK
    evidence = live.log_evidence if live else None
    rows: list[tuple[object, ...]] = []
    for name, theirs in zip(NAMES, rates, strict=False):
        rows.append((name, theirs, ours[name]))
        label = f"Chib on coal against {source}: {name}"
        targets.near(label, ours[name].mean, theirs.mean, CHIB_TOLERANCE)
        targets.near(f"{label}, SD", ours[name].sd, theirs.sd, CHIB_TOLERANCE)
    shown = "" if evidence is None else f"{evidence:.3f}"
    rows.append(("log marginal likelihood", shown, f"{fit.log_evidence:.3f}"))
    table("Coal: Chib's model with one change", ("", source, "dphmm"), rows)


def run(settings: runs.Settings, targets: Targets) -> None:
    estimates(settings, targets)
    replications(settings)
    chib(settings, targets)
