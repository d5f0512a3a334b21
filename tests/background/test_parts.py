"""A background's parts: one way forward for a batch and a stream, and room for a new one."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import dphmm
from dphmm._background import Carry, Chunk, Working, background, normal_scores, scatter
from dphmm._background.part import Effect
from dphmm._watching.points import Points
from dphmm._watching.preparation import Preparation
from support.backgrounds import NAMES, N, fitted
from support.harness import fit_quietly

RNG = np.random.default_rng(0)
DAY = np.arange(N)
MORE = {
    "idle": RNG.lognormal(3, 0.4, N) * (DAY % 7 > 0),
    "packs": 500 * RNG.poisson(1, N),
    "held total": RNG.normal(10, 1, 3 * N).cumsum()[np.arange(3 * N) // 3 * 3],
    "stuck": np.r_[RNG.normal(size=100).repeat(3), np.zeros(60)],
}


def record_of(name):
    fit = fit_quietly(MORE[name], draws=20, rng=0) if name in MORE else fitted(name)[1]
    return fit._record


def streamed(record, size):
    """The history again, as a monitor would take it in calls of this size."""
    series, gaussian = record.series, record.as_given.traits.gaussian
    preparation = Preparation(
        record.background.continued(record.background.history(series)), gaussian
    )
    chunk, n = Chunk.of(series), len(series)
    elapsed = np.arange(n) if chunk.elapsed is None else chunk.elapsed
    gaps = [np.diff(times, prepend=-1.0) for times in (elapsed, chunk.wall)]
    parts, carry = [], Carry()
    for first in range(0, n, size):
        points = Points.of_series(series).part(first, first + size)
        seen, carry = preparation(points, [x[first : first + size] for x in gaps], first, carry)
        parts.append([seen.values, np.ones_like(seen.values) if seen.sizes is None else seen.sizes])
    return np.concatenate(parts, axis=1)


@pytest.mark.parametrize("name", [*NAMES, *MORE])
def test_a_stream_gives_what_the_batch_saw(name):
    record = record_of(name)
    values, weights = streamed(record, len(record.series))
    for size in (1, 7):
        np.testing.assert_array_equal(streamed(record, size), [values, weights])

    # Outliers, weights, and each point's own share of the season are known only in hindsight.
    season = record.background.season
    known = record.background.with_outliers(np.zeros(0)).having(type(season)(season.cycles))
    known = replace(known, noise=replace(known.noise, weights=None))
    batch = Working.of(record.series, record.model, known).series
    counted = ~np.isnan(values)
    late = 3 * 3 - 1 if name == "stuck" else 0  # and so is that a stay is too long for a hold
    assert (counted != ~np.isnan(batch.values)).sum() == late
    errors = np.abs(values - batch.values)[counted]
    if record.background.scale.name == "rank":  # by a broken line, which goes on beyond the history
        assert np.quantile(errors, 0.95) < 0.15
    else:
        assert errors.max() < 1e-9
    expected = batch.noise.factors if record.as_given.traits.gaussian else batch.sizes
    np.testing.assert_allclose(weights[counted], 1 if expected is None else expected[counted])


@dataclass(frozen=True, eq=False)
class Payday(Effect):
    size: float = 0.0

    def __bool__(self):
        return bool(self.size)

    def at(self, times):
        return self.size * (times % 30 == 0)

    def words(self):
        return ["paydays"]

    def save(self, tree, document):
        tree["payday"] = self.size

    @classmethod
    def load(cls, tree, document, n):
        return cls(tree["payday"])


def test_a_new_effect_is_one_class_and_one_registration(monkeypatch, tmp_path):
    monkeypatch.setattr(background, "PARTS", [*background.PARTS, Payday])
    chosen = dphmm._choice.Choice(dphmm.Normal(), background.Background().having(Payday(50.0)))
    monkeypatch.setattr("dphmm._prepare.choose", lambda *_: chosen)
    days = np.arange(400)
    y = np.random.default_rng(0).normal(10, 1, 400) + 5 * (days >= 100) + 50 * (days % 30 == 0)
    dphmm.fit(y[:300], "normal", rng=0).save(tmp_path / "fit")
    fit = dphmm.load(tmp_path / "fit")
    assert fit.changepoints.tolist() == [100]
    assert "paydays" in fit.summary()
    assert fit.segments["average"].tolist() == pytest.approx([10, 15], abs=0.3)
    assert fit.fitted()["season"][29:32].tolist() == pytest.approx([0, 50, 0])
    assert fit.forecast(2)["mean"].tolist() == pytest.approx([65, 15], abs=0.5)
    assert fit.monitor().predict().median == pytest.approx(65, abs=0.5)
    assert fit.monitor().update(y[300:]) == []
    other = np.random.default_rng(1).normal(size=400) + 50 * (days % 30 == 0)
    table = dphmm.fit(np.c_[y, other], "normal", rng=0)
    assert table.changepoints.tolist() == [100]


def test_ranks_break_ties_by_the_rows_scatter():
    values = np.random.default_rng(0).choice([0.5, 1, 1, 2, np.nan, *range(3, 300)], 400)
    rows = np.flatnonzero(~np.isnan(values))
    expected = rows[np.lexsort((scatter(rows + 2 * len(values)), values[rows]))]
    np.testing.assert_array_equal(np.argsort(normal_scores(values, 2))[: len(rows)], expected)
