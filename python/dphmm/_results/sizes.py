"""What changed at each change, and by how much."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dphmm._background import in_data_units
from dphmm._base import Floats, Integers
from dphmm._models import traits
from dphmm._results.categories import shares
from dphmm._results.description import Description
from dphmm._results.record import Record
from dphmm._results.regimes import INTERVAL, Regimes
from dphmm._results.sides import Side
from dphmm._results.sizing import describe

_DRAWS = 400
_FEWEST_DRAWS = 100
_CELLS = 15_000
"""Draws times changes to work through."""
_SURE = 3.5
"""Posterior SDs from 0."""
_VIEW = 20
"""The steps after a change over which a new slope must outgrow a jump to be the main thing."""


class Sizes(NamedTuple):
    """Columns of the table of changes."""

    kind: NDArray[Any]
    before: Floats
    after: Floats
    size: Floats
    size_lower: Floats
    size_upper: Floats
    percent: Floats
    importance: Floats
    covariate: Integers
    """The rest are no columns. The position of the covariate or category that changed, or -1."""
    growth_before: Floats
    growth_after: Floats
    """On logs or counts, a slope over its level."""

    @classmethod
    def of(cls, *columns: NDArray[Any]) -> "Sizes":
        """From the table's columns alone."""
        count = len(columns[0])
        return cls._make([*columns, np.full(count, -1), *np.full((2, count), np.nan)])

    def columns(self) -> dict[str, Any]:
        return dict(zip(self._fields[:-3], self, strict=False))

    @classmethod
    def none(cls) -> "Sizes":
        return cls.of(np.zeros(0, "U8"), *np.zeros((7, 0)))

    @classmethod
    def joined(cls, parts: "list[Sizes]") -> "Sizes":
        return cls(*map(np.concatenate, zip(cls.none(), *parts, strict=True)))


class _Aspect(NamedTuple):
    kind: str
    difference: Floats
    """Draws, on a scale on which they are about normal."""
    before: Floats
    after: Floats
    """Draws, in the data's units."""
    covariate: int = -1


def draws_for(record: Record) -> Regimes:
    changes = len(record.unlimited.changepoints)
    return Regimes.of(record, min(_DRAWS, max(_FEWEST_DRAWS, _CELLS // max(changes, 1))))


def _aspects(described: Description, left: Side, right: Side) -> list[_Aspect]:
    """All that the fitted model lets change."""
    fitted, likelihood, sides = described.fitted, described.likelihood, (left, right)
    levels = [side.mean for side in sides]
    factors = [described.slope_at(level) for level in levels]

    def aspect(name: str, values: list[Floats], difference: Floats) -> _Aspect:
        before, after = map(in_data_units, values, factors)
        return _Aspect(name, difference, before, after)

    jump = _Aspect("level", right.level - left.level, levels[0], levels[1])
    found = [jump] if described.jumps else []
    if likelihood.traits.trend:
        found.append(aspect("slope", [left.slope, right.slope], right.slope - left.slope))
    for j, other in enumerate(described.record.units[1:]):
        values = [side.coefficients[..., j] for side in sides]
        slope = aspect("slope", [x / other for x in values], values[1] - values[0])
        if np.isfinite(slope.after - slope.before).all():  # in these units
            found.append(slope._replace(covariate=j))
    if fitted.background.noise.varies_under(fitted.model):
        sds = [np.sqrt(side.scatter) for side in sides]
        kind = "shape" if fitted.background.of_shapes else "spread"
        found.append(aspect(kind, sds, np.log(right.variance / left.variance)))
    if traits(fitted.model).lags:
        before, after = left.correlation, right.correlation
        found.append(_Aspect("dynamics", after - before, before, after))
    return [x for x in found if fitted.background.lets_change(x.kind)] or found


def _main(aspects: list[_Aspect], left: Side, right: Side) -> Integers:
    """The surest difference; but a plain jump comes before the new slope that goes with it."""
    if len(aspects) == 1:
        return np.zeros(left.at.shape[1], np.int64)
    means = np.array([np.abs(aspect.difference.mean(axis=0)) for aspect in aspects])
    sds = np.array([aspect.difference.std(axis=0) for aspect in aspects])
    scores = means / np.maximum(sds, 1e-300)
    # What can be seen in a plot counts double, once it is sure.
    seen = np.array([aspect.kind in ("level", "slope") for aspect in aspects])[:, None]
    main: Integers = np.where(seen & (scores > _SURE), 2 * scores, scores).argmax(axis=0)
    if left.described.likelihood.traits.trend and (aspects[0].kind, aspects[1].kind) == (
        "level",
        "slope",
    ):
        shorter = np.minimum(left.ends - left.starts, right.ends - right.starts).mean(axis=0)
        jumps = means[0] - 2 * sds[0] > means[1] * np.minimum(shorter / 2, _VIEW)
        main[jumps & (main == 1) & (means[0] > np.sqrt(left.scatter.mean(axis=0)))] = 0
    return main


def gains(described: Description, starts: Integers, at: Integers, ends: Integers) -> Floats:
    """The nats by which each cut improves on the regime that it divides, and at least one."""
    if described.background.of_shapes:
        return described.record.tempered().gains(starts, at, ends).clip(1)
    shared = described.record.typical
    pairs = np.concatenate([starts, at, starts]), np.concatenate([at, ends, ends])
    first, second, whole = described.likelihood.core.log_marginals(*pairs, shared).reshape(3, -1)
    return np.asarray(np.maximum(first + second - whole, 1))


def _explained(described: Description) -> tuple[Floats, float]:
    """The gains of the reported changes, and the `variation`."""
    n = len(described.record.series)
    edges = np.concatenate([[0], described.record.changepoints, [n]])
    gained = gains(described, edges[:-2], edges[1:-1], edges[2:])
    return gained, float(gained.sum() + n / 2)


def variation(described: Description) -> float:
    """In nats: what the reported changes explain, and the half that noise leaves for each point."""
    return _explained(described)[1]


def percent_of(size: Floats, before: Floats, meaningful: NDArray[np.bool_]) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(meaningful, 100 * (size / before), np.nan)


def _of_leaders(moves: shares.Moves, importance: Floats) -> Sizes:
    """Of the category whose share moved most at each change."""
    leaders = moves.order()[:, 0]
    own = moves.take((np.arange(len(leaders)), leaders))
    figures = own.before, own.after, own.size, own.size_lower, own.size_upper, own.percent
    return Sizes.of(np.full(len(leaders), "share"), *figures, importance)._replace(
        covariate=leaders
    )


def measure(
    described: Description,
    starts: Integers,
    at: Integers,
    ends: Integers,
    regimes: Regimes,
    importance: Floats,
) -> Sizes:
    """Of changes given as (draw, change), with the far edges of the regimes on either side."""
    if described.record.series.categories:
        return _of_leaders(shares.moves(described, starts, at, ends), importance)
    shared = described.record.hyperparameters.at(regimes.picks)
    left, right = Side.both(described, starts, at, ends, shared)
    with np.errstate(all="ignore"):
        aspects = _aspects(described, left, right)
        main, columns = _main(aspects, left, right), np.arange(at.shape[1])
        before = np.array([aspect.before for aspect in aspects])[main, :, columns]
        after = np.array([aspect.after for aspect in aspects])[main, :, columns]
        # A short regime's draws have heavy tails, which would carry a mean away.
        ranks = [round(share * (len(at) - 1)) for share in (INTERVAL[0], 0.5, INTERVAL[1])]
        differences = after - before
        before.sort()
        after.sort()
        (least, middle, most), later = before.take(ranks, axis=1).T, after[:, ranks[1]].copy()
        size = later - middle
        clear_of_zero = np.sign(least) == np.sign(most)
        if len(at) < 0.75 * _DRAWS:  # too few for the tails, which are as good as normal by then
            reach = 1.96 * differences.std(axis=1)
            lower, upper = size - reach, size + reach
        else:
            lower, _, upper = np.sort(differences).take(ranks, axis=1).T
    kind = np.array([aspect.kind for aspect in aspects])[main]
    # A percentage needs a start that is clearly not 0, and no change of sign.
    values = described.fitted.series.values
    above = least > most / 2
    if not (values[:: 1 + len(values) // 100_000] < 0).any():
        above |= middle > 0
        for i in np.flatnonzero((middle > 0) & (least <= most / 2)):
            above[i] = (values[int(np.median(starts[:, i])) : int(np.median(at[:, i]))] > 0).any()
    clear = np.where(kind == "level", above, clear_of_zero)
    clear &= (kind != "shape") | (middle > later / 10)  # or the swing has only now started
    percent = percent_of(
        size, middle, clear & (np.sign(middle) != -np.sign(later)) & (kind != "dynamics")
    )
    lower, upper = np.minimum(lower, size), np.maximum(upper, size)
    covariate = np.array([aspect.covariate for aspect in aspects], np.int64)[main]
    growths = np.full((2, len(kind)), np.nan)
    if (bends := (kind == "slope") & (covariate < 0)).any():
        levels = np.median([left.mean, right.mean], axis=1)
        growths[:, bends] = described.growth(np.array([middle, later]), levels)[:, bends]
    return Sizes(kind, middle, later, size, lower, upper, percent, importance, covariate, *growths)


def of_changes(described: Description, regimes: Regimes) -> Sizes:
    """Between the reported regimes, with each change moved to where each draw has it."""
    moved = regimes.matched(described.record.changepoints)
    gained, whole = _explained(described)
    return measure(described, moved[:, :-2], moved[:, 1:-1], moved[:, 2:], regimes, gained / whole)


def between(record: Record, starts: Integers, at: Integers, ends: Integers) -> Sizes:
    """At any places, given as (draw, place) for every draw, but without their importance."""
    regimes, unset = Regimes.of(record, len(at)), np.full(at.shape[1], np.nan)
    return measure(describe(record), starts, at, ends, regimes, unset)
