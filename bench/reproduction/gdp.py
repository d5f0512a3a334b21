"""Section 7.2: an AR(2) model of US real GDP growth."""

import numpy as np

import dphmm
from report import Estimate, Targets, table
from reproduction import runs

MODEL = dphmm.AR(2, dphmm.Jeffreys(), dphmm.Flat(), runs.UNIT_INVERSE_GAMMA, centered=False)
FIRST_YEAR, QUARTERS = 1947.25, 226
PARAMETERS = ("intercept", "ar1", "ar2", "variance")
PRINTED = {
    "intercept 1": Estimate(0.5499, 0.1303),
    "ar1 1": Estimate(0.2812, 0.0837),
    "ar2 1": Estimate(0.0913, 0.0855),
    "variance 1": Estimate(1.4089, 0.1722),
    "intercept 2": Estimate(0.3894, 0.1169),
    "ar1 2": Estimate(0.2796, 0.1173),
    "ar2 2": Estimate(0.2253, 0.1124),
    "variance 2": Estimate(0.2672, 0.0460),
    "alpha": Estimate(1.7749, 1.3422),
    "beta": Estimate(0.3045, 0.1939),
}
# The paper quotes these from Maheu and Gordon (2008), whose priors it does not give.
PRINTED_CHIB = {
    "intercept 1": Estimate(0.5642, 0.1228),
    "ar1 1": Estimate(0.2716, 0.0734),
    "ar2 1": Estimate(0.0800, 0.0739),
    "variance 1": Estimate(1.3331, 0.1542),
    "intercept 2": Estimate(0.4434, 0.1162),
    "ar1 2": Estimate(0.2792, 0.1052),
    "ar2 2": Estimate(0.1588, 0.1010),
    "variance 2": Estimate(0.3362, 0.0516),
}


def last_quarters(fit: dphmm.Fit) -> str:
    """The paper dates a change by the last quarter of the old regime."""
    return ", ".join(f"{1947 + t // 4}Q{t % 4 + 1}" for t in fit.changepoints)


def run(settings: runs.Settings, targets: Targets) -> None:
    if settings.gdp is None:
        targets.skip("GDP", "needs --gdp")
        return
    y = dphmm.read_series(settings.gdp).to_numpy()
    if len(y) != QUARTERS:
        raise SystemExit(f"{settings.gdp} has {len(y)} values; 1947Q2-2003Q3 has {QUARTERS}")
    rng = settings.stream("GDP")
    fits = [runs.boundary(y, MODEL, rng, warmup=1000, thin=x) for x in runs.READINGS.values()]
    ours = [runs.estimates(fit, *PARAMETERS) for fit in fits]
    chib = runs.fit(y, dphmm.AR(2), rng, method="chib", n_changes=1, draws=runs.SWEEPS)
    chibs = runs.estimates(chib, *PARAMETERS)
    rows: list[tuple[object, ...]] = []
    for name, printed in PRINTED.items():
        baseline = (PRINTED_CHIB[name], chibs[name]) if name in PRINTED_CHIB else ("", "")
        rows.append((name, printed, *(one.get(name, "lost") for one in ours), *baseline))
        targets.near(f"GDP: {name}", ours[0].get(name, runs.LOST).mean, printed.mean, printed.sd)
    rows.append(("old regime ends", "1983Q2", *map(last_quarters, fits), "", last_quarters(chib)))
    rows.append(("draws with one change", "", *(runs.share_with(x, 1) for x in fits), "", ""))
    table("GDP", ("", "Paper", *runs.READINGS, "Paper, Chib", "dphmm, Chib"), rows)
    title = f"GDP: percent of {settings.replications:,} runs with 0 / 1 / 2 / more changes"
    cells = runs.replicate(y, MODEL, rng, settings.replications)
    table(title, ("Paper", *runs.CHECKPOINTS), [("nearly 100 with one", *cells)])
    if settings.figures:
        from reproduction import figures

        years = FIRST_YEAR + np.arange(QUARTERS) / 4
        figures.application(settings.figures, "gdp", years, y, "Growth, %", fits[0])
