"""Findings in words. A possible change, or a column's part in a change, is told as a step."""

import math
import re

import numpy as np

from dphmm._results import CategoryPosterior, Findings, Places, Posterior
from dphmm._views import shapes, shares, wording
from dphmm._views.wording import percent, time_of

MOST_LISTED = 10
_NAMES = {"slope": "slope", "spread": "SD", "dynamics": "lag-1 correlation", "shape": "shape"}
_MOST_NAMED = 3
"""Categories in one sentence."""
_MOST_PERCENT = 10_000
"""More only says that the start was about 0."""
_STEEPEST = math.log(20)
"""A growth that would do more than this in a year is given for each step."""


def largest(found: Findings, count: int = MOST_LISTED) -> list[int]:
    """The largest first."""
    return list(np.argsort(-found.importance, kind="stable")[:count].tolist())


def _from_to(fit: Posterior, start: int, stop: int) -> tuple[str, str]:
    """The second without the day or the year that it shares with the first."""
    first, last = time_of(fit, start), time_of(fit, stop)
    if re.fullmatch(r"\d{4}-\d\d-\d\d", first) and re.search(r" \d\d:\d\d", last):
        first += " 00:00"
    same = re.match(r"(\d{4}-\d\d-\d\d )\d\d:.*\n\1|(\d{4}-)\d\d-\d\d.*\n\2", f"{first}\n{last}")
    return first, last.removeprefix(same[1] or same[2]) if same else last


def _span(found: Findings, i: int, n: int) -> tuple[int, int]:
    """The first point and the last. An episode's `end` is no part of it."""
    return int(found.index[i]), min(int(found.end[i]) - int(found.form[i] == "episode"), n - 1)


def when(fit: Posterior, found: Findings, i: int) -> str:
    """Such as "2020-03-12 to 04-02"."""
    start, stop = _span(found, i, fit.n)
    return " to ".join(_from_to(fit, start, stop)) if start < stop else time_of(fit, start)


def place(fit: Posterior, found: Findings, i: int) -> str:
    return "index " * (fit._record.data.time.labels is None) + when(fit, found, i)


def doubts(fit: Posterior, found: Findings, i: int, places: Places) -> str:
    """Such as ", between 1887 and 1897, with probability 0.90". `found.change` is of `places`."""
    text, row = "", found.change[i]
    if row >= 0 and (lower := places.lower[row]) < (upper := places.upper[row]):
        text += f", between {' and '.join(_from_to(fit, lower, upper))}"
    if round(found.probability[i], 2) < 0.95:
        text += f", with probability {found.probability[i]:.2f}"
    return text


def subject(column: Posterior, found: Findings, i: int) -> str:
    if found.kind[i] == "share":
        return f"share of {shares.quoted(column._record.series, found.covariate[i])}"
    if found.covariate[i] >= 0:
        return f"coefficient of {list(column._record.series.covariates)[found.covariate[i]]}"
    return _NAMES.get(found.kind[i]) or level_name(column)


def level_name(column: Posterior) -> str:
    """Any two values, such as 2 and 3, may be fitted as a coin's. Their mean is no share."""
    first, scale = column._record.parameter_names[0], column._record.background.scale
    recoded = first == "share" and scale.inverse(np.arange(2.0)).tolist() != [0, 1]
    return first if first in ("rate", "share") and not recoded else "level"


def _growth(column: Posterior, *rates: float) -> tuple[list[str], str] | None:
    """Slopes of the log for each step as percentages, and what those are for."""
    steps = column._record.data.time.steps_in_a_year
    if steps is None or not np.isfinite(rates).all() or max(map(abs, rates)) > _STEEPEST:
        return None
    yearly = max(map(abs, rates)) * steps <= _STEEPEST
    figures = [percent(100 * math.expm1(rate * (steps if yearly else 1))) for rate in rates]
    return figures, " a year" if yearly else wording.per_step(column)


def _pace(column: Posterior, found: Findings, i: int) -> str:
    """Of a move that takes two years or more, such as ", or +3.2% a year"."""
    start, stop = _span(found, i, column.n)
    elapsed = column._record.data.time.clock.elapsed
    steps = stop - start if elapsed is None else elapsed[stop] - elapsed[start]
    years = steps / (column._record.data.time.steps_in_a_year or math.inf)
    if found.form[i] == "episode" or years < 2 or found.after[i] <= 0:
        return ""
    return f", or {percent(100 * ((found.after[i] / found.before[i]) ** (1 / years) - 1))} a year"


def _is_bend(found: Findings, i: int) -> bool:
    return bool(found.kind[i] == "slope" and found.covariate[i] < 0)


def _has_percent(found: Findings, i: int) -> bool:
    """Of `before`. Where a slope has a growth, its `percent` is that."""
    known = abs(found.percent[i]) < _MOST_PERCENT and np.isnan(found.growth_after[i])
    return bool(known and found.before[i] > 0)


def movement(column: Posterior, found: Findings, i: int) -> str:
    """Such as "fell from 3.1 to 1.0 (-68%)"."""
    if found.kind[i] == "shape":
        return shapes.movement(column, found, i)
    doubt = (found.size_upper[i] - found.size_lower[i]) / 4
    before, after = wording.numbers(found.before[i], found.after[i], doubt)
    up, down = ("drifted up", "drifted down") if found.form[i] == "drift" else ("rose", "fell")
    text = f"{up if found.size[i] > 0 else down} from {before} to {after}"
    if _is_bend(found, i):
        text += wording.per_step(column)
        if growth := _growth(column, found.growth_before[i], found.growth_after[i]):
            text += f" ({' to '.join(growth[0])}{growth[1]})"
    if _has_percent(found, i):
        text += f" ({percent(found.percent[i])}{_pace(column, found, i)})"
    return text + ", then came back" * int(found.form[i] == "episode")


def _other_shares(fit: Posterior, found: Findings, i: int) -> str:
    """Such as ', while "ok" fell from 0.90 to 0.70', for those that surely moved about as much."""
    if not isinstance(fit, CategoryPosterior) or found is not fit._facts.findings:
        return ""
    own, told = fit._facts.finding_moves.take(i), []
    effects, (before, after, lower, upper, _) = own.effect_size, own
    for j in own.order()[1:_MOST_NAMED]:
        if lower[j] * upper[j] > 0 and effects[j] >= effects.max() / 3:
            first, second = wording.numbers(before[j], after[j], (upper[j] - lower[j]) / 4)
            way = "rose" if lower[j] > 0 else "fell"
            told.append(f"{shares.quoted(fit._record.series, j)} {way} from {first} to {second}")
    return f", while {' and '.join(told)}" if told else ""


def sentence(fit: Posterior, found: Findings, i: int, places: Places) -> str:
    """Such as "1892: rate fell from 3.1 to 1.0 (-68%), between 1887 and 1897"."""
    name = subject(fit, found, i)
    name = "" if name == "level" and found.form[i] != "step" else f"{name} "
    moved = movement(fit, found, i) + _other_shares(fit, found, i)
    return f"{place(fit, found, i)}: {name}{moved}{doubts(fit, found, i, places)}"


def habit(fit: Posterior) -> list[str]:
    """A line on jumps that recur, so that a few findings, or none, are not taken for all."""
    if (jumps := fit._facts.habit) is None:
        return []
    first, last = _from_to(fit, jumps.rows[0], jumps.rows[-1])
    index = "index " * (fit._record.data.time.labels is None)
    sizes = np.abs(jumps.sizes)
    usual, most = (wording.numbers(x, 0, x / 10)[0] for x in (np.median(sizes), sizes.max()))
    return [
        f"Sudden {'rises' if jumps.sizes[0] > 0 else 'falls'} recur: {len(sizes):,} from "
        f"{index}{first} to {last}, typically by {usual} and at most by {most}. "
        "They are not listed."
    ]


def amount(column: Posterior, found: Findings, i: int) -> str:
    """Such as "-68%", "slope +0.12" or "episode +40%"."""
    form, kind = found.form[i], found.kind[i]
    if kind == "shape":
        return "shape"
    words = [] if form == "step" else [form]
    if kind != "level":
        words.append(kind if kind == "correlation" else subject(column, found, i))
    if _is_bend(found, i) and (growth := _growth(column, found.growth_after[i])):
        return " ".join([*words, f"to {growth[0][0]}{growth[1]}"])
    size = float(f"{found.size[i]:.3g}")
    figure = f"{size:+,.0f}" if 1e3 <= abs(size) < 1e9 else f"{size:+.3g}"
    if _has_percent(found, i) and kind != "slope":
        figure = percent(found.percent[i])
    return " ".join([*words, figure])
