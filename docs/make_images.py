"""Redraws the pictures in docs/images: python docs/make_images.py. One needs chromium."""

import contextlib
import io
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

import dphmm

FOLDER = Path(__file__).parent / "images"


def save(figure: Figure, name: str) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    pyplot.close(figure)
    keep(buffer, name)


def keep(source: io.BytesIO | Path, name: str) -> None:
    # A palette makes the file a third of the size.
    picture = Image.open(source).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    picture.save(FOLDER / f"{name}.png", optimize=True)


def batch() -> None:
    rng = np.random.default_rng(1)
    commits = [f"{x:07x}" for x in rng.integers(16**7, size=60)]
    verbs, sizes = ("parse", "encode", "sort", "query"), ("small", "medium", "large")
    names = [f"{verb}/{size}" for verb in verbs for size in sizes]
    runs = pd.DataFrame(
        rng.lognormal(0, 0.025, (60, 12)) * rng.uniform(20, 400, 12), commits, names
    )
    runs.iloc[38:, :6] *= rng.uniform(1.15, 1.7, 6)
    runs.iloc[17:, 7:9] *= [0.75, 0.55]
    runs.iloc[47:53, 10] *= 1.4
    fits = dphmm.fit_many({name: runs[name].rename("ms") for name in names}, rng=1)
    save(fits.plot(), "batch")
    with tempfile.TemporaryDirectory() as folder:
        page, shot = Path(folder, "report.html"), Path(folder, "report.png")
        fits.report(page)
        flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1100,640"]
        flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--screenshot={shot}"]
        subprocess.run(["chromium", *flags, page.as_uri()], check=True)
        keep(shot, "report")


def guides() -> None:
    """From the guides' own examples."""
    for page in ("metric", "sensors"):
        text, names = (FOLDER.parent / f"{page}.md").read_text("utf-8"), {}
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
                exec(example, names)
        if page == "metric":
            sales, given = names["sales"], {"controls": names["visits"], "holidays": "US", "rng": 0}
            save(dphmm.fit(sales, **given).plot(), "shop")
            save(dphmm.effect(sales, "2024-05-01", **given).plot(), "launch")
        else:
            save(dphmm.fit(names["pump"], rng=1).plot(), "pump")


def method() -> None:
    t = np.arange(210)
    y = 3 * np.sin(2 * np.pi * t / 14) + 3.0 * (t >= 60) - 1.2 * (t >= 140)
    y += np.random.default_rng(2).normal(size=len(t))
    fit = dphmm.fit(y, "normal", season=14, rng=1)
    curve = fit.fitted()
    figure, axes = pyplot.subplots(4, sharex=True, figsize=(8, 6), layout="constrained")
    data, rest, draws, average = axes
    data.plot(t, y, color="0.4", linewidth=1)
    rest.plot(t, y - curve["season"], ".", color="0.6")
    rest.plot(t, curve["level"], color="C0")
    draws.eventplot([fit.partition(0, i) for i in range(0, 500, 25)], color="C1")
    draws.set_yticks([])
    average.bar(t, fit.change_probability, width=1, color="C1")
    titles = (
        "1. The series",
        "2. Less its background: regimes and noise",
        "3. Twenty partitions from the posterior, one in each row",
        "4. The share of all draws with a change at each point",
    )
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, loc="left", fontsize=11)
        ax.spines[["top", "right"]].set_visible(False)
    save(figure, "method")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    coal = dphmm.fit(dphmm.datasets.coal(), rng=1)
    nile = dphmm.fit(dphmm.datasets.nile(), rng=1)
    gdp = dphmm.fit(dphmm.datasets.us_gdp(), "meanvar", rng=1)
    save(coal.plot(), "coal")
    save(nile.plot(), "nile")
    save(gdp.plot(), "gdp")
    days = pd.date_range("2024-05-01", "2024-12-15")
    usual = np.where(days.day_of_week >= 5, 260, 150) * np.where(days >= "2024-09-10", 0.85, 1)
    visits = pd.Series(np.random.default_rng(1).poisson(usual), days, name="visits")
    save(dphmm.fit(visits, rng=1).plot(), "visits")
    days = pd.date_range("2019-09-01", "2020-10-31")
    slide = np.interp(range(len(days)), [193, 214], [30_000, 12_000])
    footfall = pd.Series(slide, days, name="footfall")
    footfall["2020-08-10":"2020-08-14"] = 3000
    footfall *= np.random.default_rng(1).lognormal(0, 0.05, len(days))
    save(dphmm.fit(footfall, rng=1).plot(), "footfall")
    tone = np.sin(2 * np.pi * np.cumsum(1 / np.repeat([20, 7, 20], 300)))
    tone += np.random.default_rng(0).normal(0, 0.1, 900)
    save(dphmm.fit(tone, kinds="shape", rng=0).plot(), "shapes")
    method()
    guides()
    batch()


if __name__ == "__main__":
    main()
