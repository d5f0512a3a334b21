"""What is left of a batch's findings after worse, since and the judgement of chance."""

import pickle

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm._results.screening import evidence

pytestmark = pytest.mark.filterwarnings("ignore:.*series gave warnings")

QUICK = {"chains": 2, "draws": 200, "rng": 0}
COMMITS = [f"{0xA3F00000 + 7919 * i:08x}" for i in range(40)]
LAST = np.arange(40)[::-1]


def timings(seed, wild=0.05):
    rng = np.random.default_rng(seed)
    return 100 * np.exp(rng.normal(0, 0.01, 40)) + 20 * rng.random(40) * (rng.random(40) < wild)


def batch(**special):
    series = {f"quiet {i}": timings(i) for i in range(12)} | special
    return dphmm.fit_many(series, time=COMMITS, **QUICK)


@pytest.fixture(scope="module")
def fits():
    return batch(
        slower=timings(20) + 30 * (LAST < 3),
        faster=timings(21) - 30 * (LAST < 3),
        old=timings(22) + 50 * (LAST < 20),
        newest=timings(23) * 9.0 ** (LAST == 0),
        rounded=np.where(LAST < 20, 3.0, 2.0),
    )


def keys(fits):
    return sorted(fits.findings["key"])


def test_worse_and_since_leave_the_recent_regressions(fits):
    assert keys(fits.limit(worse="up", since=COMMITS[36])) == ["newest", "slower"]
    assert keys(fits.limit(worse="down")) == ["faster"]
    assert keys(fits.limit(since=COMMITS[37])) == ["faster", "newest", "slower"]
    assert keys(fits.limit(since=COMMITS[38])) == ["newest"]
    assert keys(fits.limit(since=COMMITS[36], min_size="100%")) == ["newest"]
    mixed = dict.fromkeys(fits, "down") | {"slower": "up"}
    assert keys(fits.limit(worse=mixed)) == ["faster", "slower"]


def test_each_result_agrees_and_the_limits_can_be_lifted(fits):
    left = pickle.loads(pickle.dumps(fits.limit(worse="up", since=COMMITS[36])))
    (row,) = left["newest"].findings.itertuples()
    assert (row.time, row.percent) == (COMMITS[-1], pytest.approx(800, abs=40))
    assert row.size_lower < row.size < row.size_upper
    assert "passes the limits" in left["old"].summary()
    pd.testing.assert_frame_equal(left.limit().findings, fits.findings)
    assert len(fits["old"].limit(since=COMMITS[20]).findings) == 1


def test_a_step_of_one_unit_of_rounding_comes_last(fits):
    sizes = fits.findings.drop_duplicates("key").set_index("key")["relative_size"]
    assert sizes.is_monotonic_decreasing
    assert sizes["rounded"] == 0
    assert sizes["old"] == pytest.approx(1 / 3, abs=0.05)


def test_faint_moves_count_more_often_at_one_commit_than_each_at_its_own():
    def left(offset):
        series = {
            i: pd.Series(timings(i, 0) + 1.6 * (LAST < 20), np.arange(40) + offset * i)
            for i in range(20)
        }
        return len(dphmm.fit_many(series, "normal", **QUICK).limit(strict=True).findings)

    assert 0 < left(offset=100) <= left(offset=0) - 3


@pytest.mark.parametrize("count", [1, 2, 4])
def test_the_evidence_seldom_exceeds_its_odds_without_a_shift(count):
    rng = np.random.default_rng(count)
    values = rng.standard_t(2, (1000, 50)) + 30 * (rng.random((1000, 50)) < 0.1)
    tails = evidence.Tails(evidence.standardised(x, x) for x in values[:100])
    factors = [evidence.of_few(x[:-count], x[-count:], tails) for x in values]
    assert np.mean(np.array(factors) > np.log(50)) < 1 / 50  # Markov's inequality
    shifted = [evidence.of_few(x[:-4], x[-4:] + 12, tails) for x in values[:100]]
    assert np.median(shifted) > np.log(1000)


def test_since_takes_a_time_a_prefix_or_a_label_that_a_series_lacks():
    y = pd.Series(timings(0, 0) + 30 * (LAST < 6), COMMITS)
    fits = dphmm.fit_many({"all": y, "skipped": y.drop(COMMITS[33])}, **QUICK)
    for since in (COMMITS[33], COMMITS[33][:7], COMMITS[33] + "0123"):
        assert keys(fits.limit(since=since)) == ["all", "skipped"]
    assert not keys(fits.limit(since=COMMITS[35]))
    dated = dphmm.fit(y.to_numpy(), time=pd.date_range("2024-01-01", periods=40), **QUICK)
    assert [len(dated.limit(since=x).findings) for x in ("2024-02-04", "2024-02-05")] == [1, 0]
    with pytest.raises(ValueError, match="'ffffffff' is none of the labels"):
        fits.limit(since="ffffffff")
    with pytest.raises(ValueError, match="worse must be"):
        fits.limit(worse="left")
    with pytest.raises(ValueError, match="no direction for 'skipped'"):
        fits.limit(worse={"all": "up"})


def test_runs_of_one_commit_count_once():
    rng = np.random.default_rng(0)
    offsets = rng.normal(0, 2, 40)
    offsets[-1] = offsets.max() + 0.1
    y = 100 + np.repeat(offsets, 8) + rng.normal(0, 0.05, 320)
    assert dphmm.fit(y, time=np.repeat(COMMITS, 8), **QUICK).limit(strict=True).findings.empty


def test_results_on_disk_stay_as_they_were_fitted(tmp_path):
    series = {"slower": timings(20) + 30 * (LAST < 3), "old": timings(22) + 50 * (LAST < 20)}
    fits = dphmm.fit_many(series, directory=tmp_path, **QUICK)
    assert fits.limit(since=30)["old"].findings.empty
    assert keys(fits.limit(since=30)) == ["slower"]
    assert keys(dphmm.fit_many(series, directory=tmp_path, **QUICK)) == ["old", "slower"]


def test_coincidences_are_listed_and_told():
    fits = batch(**{f"moved {i}": timings(30 + i, 0) + 20 * (LAST < 15) for i in range(9)})
    widest = fits.coincidences.iloc[0]
    assert (widest["time"], widest["count"]) == (COMMITS[25], 9)
    assert sorted(widest["keys"]) == [f"moved {i}" for i in range(9)]
    assert f"{COMMITS[25]}: 9 series moved, 9 up and 0 down" in str(fits).splitlines()


def test_users_text_stays_text():
    key = "<b>a|b `c` @all\n"
    fits = dphmm.fit_many({key: timings(0) + 30 * (LAST < 9)}, **QUICK)
    assert "| `` <b>a\\|b `c` @all\\n `` |" in fits.to_markdown()
    assert "&lt;b&gt;a|b" in fits._repr_html_()


@pytest.mark.parametrize(
    ("y", "since", "index", "size"),
    [
        (np.where(LAST < 4, 202.0, 2.0), 36, 36, 200),
        (np.where((LAST < 3) | (LAST >= 20), 8000.0, 1000.0), 36, 37, 7000),
        (timings(1, 0) + 50 * (LAST < 7) + 500 * (LAST < 4), 36, 36, 500),
        (timings(2, 0) + 50 * (LAST < 8) + 500 * (LAST < 4), 36, 36, 500),
        (timings(3, 0) - 50 * (LAST < 12) * (LAST >= 7), 33, 33, 50),
        (timings(4, 0)[:7] + 700 * (np.arange(7) >= 4), 0, 4, 700),
        (timings(5, 0)[:8] + 700 * (np.arange(8) >= 4), 0, 4, 700),
    ],
    ids=[
        "exact",
        "exact again",
        "a second",
        "a later second",
        "a gain lost",
        "seven points",
        "eight points",
    ],
)
def test_plain_regressions_are_named(y, since, index, size):
    (row,) = dphmm.fit(y, **QUICK).limit(worse="up", since=since).findings.itertuples(index=False)
    assert (row.index, row.size) == (index, pytest.approx(size, rel=0.05))


def test_a_last_point_that_rounds_up_is_no_regression():
    assert dphmm.fit(np.where(LAST < 1, 3.0, 2.0), **QUICK).limit(worse="up").findings.empty


def test_a_label_is_no_prefix_and_one_series_out_of_order_opens_no_other():
    y = pd.Series(timings(0, 0) + 30 * (LAST < 20), [f"build-{i}" for i in range(40)])
    shuffled = pd.Series(timings(1, 0), np.roll(y.index, 2))
    fits = dphmm.fit_many({"a": y, "b": y + 1, "c": y.drop("build-38"), "d": shuffled}, **QUICK)
    assert fits.limit(since="build-38").findings.empty
    with pytest.raises(ValueError, match="none of the labels"):
        fits.limit(since="build-40")
