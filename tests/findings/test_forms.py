"""Each form reads the same, whichever model told it."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import dphmm

pytestmark = pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning")

T = np.arange(400)
RAMP = np.clip((T - 199) / 21, 0, 1)
INSIDE = (T >= 200) & (T < 240)
COLUMNS = ["form", "kind", "index", "time", "end", "end_time", "before", "after", "size"]
COLUMNS += ["size_lower", "size_upper", "percent", "total", "probability", "importance"]


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(T))


def fit(y, model="auto", **options):
    return dphmm.fit(y, model, rng=0, **options)


def only(result, form, kind="level"):
    found = result.findings
    assert found[["form", "kind"]].to_numpy().tolist() == [[form, kind]]
    row = found.iloc[0]
    assert row["size_lower"] <= row["size"] <= row["size_upper"]
    assert row["size"] == pytest.approx(row["after"] - row["before"])
    assert 0.5 < row["probability"] <= 1
    assert 0 < row["importance"] <= 1
    return row


@pytest.mark.parametrize("y", [noise(), lfilter([1], [1, -0.7], noise()), np.ones(50), [1.0, 2.0]])
def test_nothing_moved(y):
    found = fit(y).findings
    assert found.empty
    assert found.columns.tolist() == COLUMNS


def test_a_step_has_the_figures_of_its_change():
    result = fit(10 + noise() + 3 * (T >= 140))
    row, change = only(result, "step"), result.changes.iloc[0]
    assert row["end"] == row["index"]
    for name in set(COLUMNS) & set(change.index) - {"importance"}:
        assert row[name] == change[name]
    assert row["importance"] == pytest.approx(change["importance"], abs=0.02)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        *((model, {}) for model in ("auto", "normal", "meanvar", "trend", "ar")),
        *(("auto", {"scale": scale}) for scale in ("log", "rank")),
        ("normal", {"noise": "drifting"}),
    ],
)
def test_a_ramp(model, options):
    row = only(fit(50 + noise() + 10 * RAMP, model, **options), "ramp")
    assert [row["index"], row["end"]] == pytest.approx([200, 220], abs=4)
    assert [row["size"], row["percent"] / 2] == pytest.approx([10, 10], abs=0.5)


def test_a_ramp_in_counts_and_in_shares():
    rng = np.random.default_rng(0)
    trials = rng.integers(200, 2000, len(T))
    counts = fit(rng.poisson(10 + 50 * RAMP), "poisson")
    shares = fit(rng.binomial(trials, 0.05 + 0.1 * RAMP), "binomial", trials=trials)
    assert only(counts, "ramp")["size"] == pytest.approx(50, rel=0.05)
    assert only(shares, "ramp")["size"] == pytest.approx(0.1, rel=0.05)


def test_covariates_are_held_at_their_means():
    x = noise(1)
    assert only(fit(noise() + 5 * x + 8 * RAMP, covariates=x), "ramp")["size"] == pytest.approx(
        8, abs=0.5
    )
    assert (
        only(fit(noise() + x * (1 + 2 * (T >= 200)), covariates=x), "step", "slope")["size"] > 1.5
    )


@pytest.mark.parametrize("length", [4, 40])
def test_an_episode(length):
    days = pd.date_range("2024-01-01", periods=len(T))
    y = 100 + 5 * np.sin(2 * np.pi * T / 7) + noise() - 20 * ((T >= 200) & (200 + length > T))
    row = only(fit(pd.Series(y, days)), "episode")
    assert (row["time"], row["end_time"]) == (days[200], days[200 + length])
    assert row["total"] == pytest.approx(-20 * length, rel=0.1)


def test_the_total_of_an_episode_in_a_rate_is_a_count():
    exposure = np.full(len(T), 50.0)
    y = np.random.default_rng(0).poisson(exposure * (1 + INSIDE))
    assert only(fit(y, "poisson", exposure=exposure), "episode")["total"] == pytest.approx(
        2000, rel=0.1
    )


def test_a_fall_with_a_slow_recovery_is_one_episode():
    row = only(fit(noise() - 15 * INSIDE * (240 - T) / 40), "episode")
    assert [row["index"], row["end"]] == pytest.approx([200, 240], abs=5)


def test_a_lone_spike_is_nothing_unless_the_model_makes_it_a_regime():
    y = noise() + 30 * (T == 200)
    assert fit(y).findings.empty
    assert only(fit(y, "normal"), "episode")["end"] == 201


@pytest.mark.parametrize("model", ["auto", "normal", "trend"])
def test_a_drift(model):
    row = only(fit(noise() + T / 40, model), "drift")
    assert row["end"] - row["index"] > 300
    assert row["size"] == pytest.approx(10, abs=1.5)


def test_a_random_walk_has_no_abrupt_change():
    walk = noise().cumsum()
    result = fit(walk + noise(1))
    assert set(result.findings["form"]) == {"drift"}
    assert result._facts.wander == pytest.approx((walk.min(), walk.max()), abs=2)


def test_a_dated_bend_on_logs_is_in_percent_a_year():
    months = pd.date_range("1990-01-01", periods=len(T), freq="MS")
    y = np.exp(np.log(1.1) / 12 * np.maximum(T - 200, 0) + 0.02 * noise())
    row = only(fit(pd.Series(y, months), "trend", scale="log"), "step", "slope")
    assert row["percent"] == pytest.approx(10, abs=0.3)


def test_a_small_jump_does_not_hide_the_turn_that_goes_with_it():
    found = fit(noise() - 0.2 * np.abs(T - 200) - 4 * (T >= 200), "trend").findings
    assert found.loc[found["importance"].idxmax(), "kind"] == "slope" or "drift" in set(
        found["form"]
    )


def test_a_change_of_spread():
    assert only(fit(noise() * (1 + 3 * (T >= 200))), "step", "spread")["size"] == pytest.approx(
        3, abs=0.6
    )


def test_a_sliver_is_counted():
    result = fit(noise() + 100 * (T >= 100) + 2 * (T >= 300))
    assert len(result.changes) == 2
    assert only(result, "step")["index"] == 100
    assert result._facts.findings.slivers == 1


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_units_do_not_matter(unit):
    y = noise() + 10 * RAMP
    row, plain = only(fit(y * unit, "normal"), "ramp"), only(fit(y, "normal"), "ramp")
    assert [row["size"] / unit, row["importance"]] == pytest.approx(
        [plain["size"], plain["importance"]]
    )


def test_a_long_series_is_read_in_blocks():
    t = np.arange(200_000)
    y = np.random.default_rng(0).normal(size=len(t)) + np.interp(t, [50_000, 55_000], [0, 6])
    y[150_000:150_005] += 50
    found = fit(y, "normal", outliers=True).findings
    assert found["form"].tolist() == ["ramp", "episode"]
    assert found["index"].tolist() == [pytest.approx(50_000, abs=300), 150_000]


def test_a_return_by_close_stairs_ends_one_episode():
    t = np.arange(2000)
    level = np.select([t < 1000, t < 1100, t < 1112], [0, -40, -20], 0)
    row = only(fit(level + np.random.default_rng(0).normal(size=2000)), "episode")
    assert (row["index"], row["end"]) == (1000, 1112)


def test_a_running_total_keeps_its_bends():
    total = (20 + 10 * (T >= 200) + noise()).cumsum()
    bends = fit(total).findings.query("kind == 'slope'")
    assert bends["index"].tolist() == pytest.approx([200], abs=3)


def test_a_bend_between_years_has_its_percent_a_year():
    logs = np.interp(np.arange(60), [0, 30, 60], [0, 0.9, 0.3]) + 0.01 * noise()[:60]
    y = pd.Series(np.exp(5 + logs), 1960 + np.arange(60))
    row = only(dphmm.fit(y, kinds="slope", scale="log", rng=0), "step", "slope")
    assert row["percent"] == pytest.approx(-2, abs=0.3)


def test_a_deep_dip_with_gentle_edges_in_rough_noise():
    t, rng = np.arange(4000), np.random.default_rng(0)
    y = rng.standard_t(3, 4000) - 40 * np.exp(-(((t - 2500) / 12) ** 2))
    row = fit(y).findings.nlargest(1, "importance").iloc[0]
    assert row["form"] == "episode"
    assert 2460 < row["index"] < 2500 < row["end"] < 2540


@pytest.mark.parametrize("seed", range(3))
def test_a_late_climb_is_told_though_the_fit_takes_it_for_memory(seed):
    y = np.interp(T, [300, 400], [0, 8]) + lfilter([0.7], [1, -0.7], noise(seed))
    result = fit(y, "normal", noise="correlated")
    row = result.findings.nlargest(1, "importance").iloc[0]
    assert row["form"] == "drift"
    assert [row["index"], row["end"]] == pytest.approx([300, 400], abs=30)


def test_persistent_noise_seldom_has_a_finding():
    series = (lfilter([1], [1, -0.9], noise(seed)) for seed in range(20))
    assert sum(len(fit(y).findings) > 0 for y in series) <= 3


def test_a_fall_between_two_drifts_is_told():
    y = np.interp(T, [0, 180, 220, 400], [0, 60, 30, 90]) + 0.3 * noise().cumsum()
    assert np.sign(fit(y).findings["size"]).tolist() == [1, -1, 1]


@pytest.mark.parametrize("step", [-5, 5])
@pytest.mark.parametrize("gap", [4, 12])
def test_a_close_step_does_not_hide_an_episode(step, gap):
    t = np.arange(2000)
    y = step * (t >= 1000 - gap) + 12 * ((t >= 1000) & (t < 1050))
    found = fit(y + np.random.default_rng(0).normal(0, 0.5, 2000)).findings
    assert found[["form", "index", "end"]].to_numpy().tolist() == [
        ["step", 1000 - gap, 1000 - gap],
        ["episode", 1000, 1050],
    ]


def test_an_episode_does_not_hide_the_new_level_that_it_ends_at():
    level = np.select([T < 200, T < 206], [0, 30], 8)
    found = fit(level + noise()).findings
    assert found["form"].tolist() == ["episode", "step"]
    assert found["size"].tolist() == pytest.approx([30, 8], abs=1.5)


@pytest.mark.parametrize("length", [12, 30, 50])
@pytest.mark.parametrize("sd", [0, 0.03])
def test_a_ramp_with_a_change_at_every_point_is_one_ramp(length, sd):
    row = only(fit(np.interp(T, [60, 60 + length], [0, 8]) + sd * noise(), "normal"), "ramp")
    assert row["size"] == pytest.approx(8, abs=0.1)


def test_a_run_of_outliers_in_the_last_block_of_a_long_series():
    rng = np.random.default_rng(0)
    y = rng.normal(size=100_005)
    y[rng.integers(0, 99_000, 300)] += 40 * rng.normal(size=300)
    y[-4:-1] += [30, -40, 35]
    assert (fit(y).findings["form"] == "episode").all()


def test_a_share_moves_by_at_most_one():
    trials = np.full(len(T), 30)
    y = np.random.default_rng(0).binomial(trials, np.clip(T / 260, 0, 1))
    row = only(fit(y, trials=trials), "drift")
    assert row["after"] <= 1
    assert row["size_upper"] <= 1


def test_two_drifts_with_a_rest_between_are_two():
    y = np.interp(T, [0, 160, 240, 400], [0, 10, 10, 20]) + noise()
    found = fit(y).findings
    assert found["form"].tolist() == ["drift", "drift"]
    assert [found["end"][0], found["index"][1]] == pytest.approx([160, 240], abs=15)


@pytest.mark.parametrize(("form", "move"), [("drift", (T - 150).clip(0) / 31), ("ramp", 14 * RAMP)])
def test_the_fitted_curve_follows_a_move_that_was_taken_for_lingering_noise(form, move):
    followed = 0
    for seed in range(12):
        y = lfilter([1], [1, -0.95], noise(seed)) + noise(seed + 100) + move
        result = fit(y, noise="correlated")
        if result._record.background.noise.lingers and set(result.findings["form"]) == {form}:
            assert (y - result.fitted()["mean"]).std() < 1.2
            followed += 1
    assert followed


def test_the_band_of_a_curve_that_follows_the_noise_holds_the_level():
    level, held = (T - 150).clip(0) / 15, []
    for seed in range(12):
        result = fit(level + lfilter([1], [1, -0.9], noise(seed)), noise="correlated")
        if result._record.background.noise.lingers:
            band = result.fitted()
            held.append(((band["lower"] < level) & (level < band["upper"])).mean())
    assert np.mean(held) > 0.9


@pytest.mark.filterwarnings("ignore::dphmm.ConvergenceWarning")
def test_a_brief_stair_that_was_taken_for_outliers_does_not_come_back():
    for seed in range(30):
        y = noise(seed)[:50] - np.select([T < 4, T < 7], [0, 10], 20)[:50]
        y[12 + np.random.default_rng(seed).choice(38, 6)] -= 25
        assert fit(y).findings.query("form == 'episode' and `index` < 8").empty


@pytest.mark.parametrize("after", [0, 8])
def test_a_brief_episode_has_the_mean_of_its_points_however_wild(after):
    y = noise() + after * (T >= 200)
    y[200:203] = 90, 200, 25
    row = fit(y).findings.query("form == 'episode'").iloc[0]
    assert row["after"] == pytest.approx(y[row["index"] : row["end"]].mean(), rel=0.02)


def test_steps_near_the_start_are_seldom_called_only_drift():
    series = ((noise(seed) + 2.5 * (T < 4) + 2.5 * (T < 9))[:50] for seed in range(20))
    assert sum("only drift" in str(fit(y, "normal")) for y in series) <= 2


def test_the_mean_of_two_values_is_no_share():
    result = fit(2.0 + (np.random.default_rng(0).random(400) < np.where(T < 200, 0.8, 0.2)))
    assert "level fell from 2." in str(result)


def test_no_change_is_not_said_above_a_change_that_is_likelier_than_not():
    results = (fit(noise(seed)[:60] + 0.9 * (T[:60] >= 30)) for seed in range(150))
    headlines = [
        str(result).splitlines()[0]
        for result in results
        if result.findings.empty and (result.possible_changes["probability"] > 0.5).any()
    ]
    assert set(headlines) == {"No sure change in 60 points"}
