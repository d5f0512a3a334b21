"""The merging of regimes, against its definition."""

import numpy as np
import pytest

from dphmm._choice.plain_steps import plain_steps


def one_merge_at_a_time(values, changepoints):
    kept = list(changepoints)
    while kept:
        regimes = [x[~np.isnan(x)] for x in np.split(values - np.nanmean(values), kept)]
        means = [x.mean() if len(x) else 0 for x in regimes]
        sd = np.concatenate([x - mean for x, mean in zip(regimes, means, strict=True)]).std()
        lasting, height, weakest = min(
            (min(len(regimes[i]), len(regimes[i + 1])) >= 15, abs(means[i + 1] - means[i]), i)
            for i in range(len(kept))
        )
        if lasting and height > 3.5 * sd:
            break
        del kept[weakest]
    return kept


@pytest.mark.parametrize("seed", range(30))
def test_it_keeps_what_merging_one_at_a_time_keeps(seed):
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.normal(0, 6, 6), 60) + rng.standard_t(5, 360)
    values[rng.random(360) < 0.1] = np.nan
    changepoints = np.union1d(np.arange(60, 360, 60), rng.integers(1, 360, 2 * seed))
    assert plain_steps(values, changepoints).tolist() == one_merge_at_a_time(values, changepoints)


def test_a_plain_step_stays_and_a_burst_goes():
    values = np.random.default_rng(0).normal(size=300) + np.repeat([0, 4, 0, 9], [50, 5, 145, 100])
    assert plain_steps(values, np.array([50, 55, 120, 200])).tolist() == [200]
    assert plain_steps(values, np.zeros(0, np.int32)).tolist() == []
