"""The paper's figures. Only this module needs Matplotlib."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import dphmm
from reproduction import series
from reproduction.runs import Floats


def _panels(rows: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(11, 2.7 * rows), layout="constrained")
    return figure, figure.subplots(rows, 3)


def _save(figure: Figure, folder: Path, name: str) -> None:
    figure.savefig(folder / f"paper-{name}.png", dpi=75)


def _regimes(axes: Axes, times: Any, fit: dphmm.Fit, title: str) -> None:
    for i, column in enumerate(fit.regime_probability().T):
        axes.plot(times, column, label=f"i = {i + 1}")
    axes.set(title=title, ylabel="$P(s_t = i)$")
    axes.legend(frameon=False, loc="center right", fontsize="small")


def _prior_path(alpha: float, beta: float, n: int, rng: np.random.Generator) -> list[int]:
    states, stays = [1], 0
    while len(states) < n:
        leaves = rng.random() < beta / (stays + alpha + beta)
        states.append(states[-1] + leaves)
        stays = 0 if leaves else stays + 1
    return states


def prior_paths(folder: Path, rng: np.random.Generator) -> None:
    """The paper's text gives no values for its three panels: short, long and middling regimes."""
    figure, panels = _panels(1)
    for axes, (alpha, beta) in zip(panels, ((1, 5), (10, 0.5), (3, 2)), strict=True):
        for _ in range(5):
            axes.step(np.arange(1, 151), _prior_path(alpha, beta, 150, rng), where="post")
        axes.set(title=f"alpha = {alpha}, beta = {beta}", xlabel="t", ylabel="Regime")
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    _save(figure, folder, "prior-paths")


def mean_shift(folder: Path, results: dict[int, tuple[Floats, dphmm.Fit, dphmm.Fit]]) -> None:
    """By the model's number: its series, and the fits by "boundary" and "chib"."""
    figure, panels = _panels(len(results))
    for row, (number, (y, boundary, chib)) in zip(panels, results.items(), strict=True):
        times = np.arange(1, len(y) + 1)
        row[0].plot(times, y, color="0.6", linewidth=0.8)
        row[0].plot(times, np.repeat(series.MEANS[number], series.LENGTHS[number]), color="black")
        row[0].set(title=f"Model {number}, and its true mean", ylabel="y")
        _regimes(row[1], times, boundary, "The paper's sampler")
        _regimes(row[2], times, chib, "Chib's model")
    for axes in panels[-1]:
        axes.set_xlabel("t")
    _save(figure, folder, "mean-shift")


def application(folder: Path, name: str, years: Any, y: Any, label: str, fit: dphmm.Fit) -> None:
    figure, (data, regimes, location) = _panels(1)
    data.plot(years, y, color="0.3", linewidth=0.8)
    data.set(title="Data", ylabel=label)
    _regimes(regimes, years, fit, "Regimes")
    location.vlines(years, 0, fit.change_probability)
    location.set(title="Start of a new regime", ylabel="Probability", ylim=(0, None))
    _save(figure, folder, name)
