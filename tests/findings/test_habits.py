"""Bursts and sawteeth, which are counted and not listed."""

import numpy as np
import pytest
from scipy.signal import lfilter

import dphmm
from dphmm._results.findings import Findings, habit

pytestmark = [
    pytest.mark.filterwarnings("ignore::dphmm.MisfitWarning"),
    pytest.mark.filterwarnings("ignore::dphmm.ConvergenceWarning"),
]

T = np.arange(600)
NOISE = np.random.default_rng(0).normal(size=len(T))
STARTS = np.random.default_rng(1).integers(20, 38, 18).cumsum()
SPIKES = 40.0 * np.isin(T, STARTS)


@pytest.mark.parametrize(
    ("y", "size"),
    [
        (SPIKES, 40),
        (-SPIKES, -40),
        (np.convolve(SPIKES, np.ones(4))[:600], 40),
        (np.convolve(SPIKES, np.linspace(0.5, 1, 6))[:600], 20),
        (SPIKES.cumsum() - 1.3 * T, 39),
    ],
    ids=["spikes", "dips", "bursts", "bursts that swell", "sawtooth"],
)
def test_jumps_that_recur_are_counted_and_measured(y, size):
    jumps = habit(y + NOISE, Findings.of())
    assert jumps.rows.tolist() == STARTS.tolist()
    assert np.median(jumps.sizes) == pytest.approx(size, abs=1.5)


@pytest.mark.parametrize(
    "y",
    [
        np.zeros(600),
        np.full(600, np.nan),
        NOISE,
        np.random.default_rng(0).standard_t(3, 600),
        1.0 * np.random.default_rng(0).poisson(0.05, 600),
        NOISE * np.where(T > 540, 8, 1),
        np.exp(T / 75 + NOISE / 10),
        NOISE + SPIKES * (T < 150),
    ],
    ids=["constant", "missing", "normal", "heavy", "rare counts", "loud", "growth", "few"],
)
def test_noise_is_no_habit(y):
    assert habit(y, Findings.of()) is None


def test_nor_are_steps_that_last():
    assert habit(SPIKES.cumsum() + NOISE, Findings.of()) is None


def test_nor_is_a_level_that_switches_where_the_findings_say():
    y = 40 * (np.searchsorted(STARTS, T, "right") % 2) + NOISE
    assert habit(y, Findings.of()) is not None
    assert habit(y, Findings.of(18, index=STARTS, end=STARTS)) is None


def test_nor_are_jumps_that_the_season_tells():
    y = 40 * (T % 24 < 8) + NOISE
    assert habit(y, Findings.of()) is not None
    assert "recur" not in str(dphmm.fit(y, season=24, rng=0))


def test_no_change_is_not_all_that_is_said_of_spikes():
    lines = str(dphmm.fit(SPIKES + NOISE, rng=0)).splitlines()
    assert lines[0] == "No lasting change in 600 points"
    assert lines[1].startswith(f"  Sudden rises recur: 18 from index {STARTS[0]} to {STARTS[-1]}, ")
    assert lines[1].endswith("They are not listed.")


def test_a_spell_of_bursts_has_its_mean_height_and_not_that_of_a_burst():
    rng, chance = np.random.default_rng(7), np.full(2000, 0.01)
    chance[900:1100] = chance[1400:1550] = 0.08
    on = np.convolve(rng.random(2000) < chance, np.ones(6), "same") > 0
    y = np.where(on, rng.uniform(60, 100, 2000), rng.exponential(0.2, 2000))
    spells = dphmm.fit(y, rng=0).findings.query("form == 'episode' and end - index > 50")
    assert len(spells)
    means = [y[start:end].mean() for start, end in spells[["index", "end"]].to_numpy()]
    assert spells["after"].tolist() == pytest.approx(means, rel=0.15)


def test_no_ramp_of_a_sawtooth_goes_where_no_point_went():
    rng, rises, y = np.random.default_rng(11), np.zeros(500), np.zeros(500)
    at = rng.integers(22, 38, 30).cumsum()
    rises[at[at < 500]] = rng.normal(1, 0.1, (at < 500).sum())
    spent = 0.05 * rng.exponential(1, 500) ** 2 * (rng.random(500) < 0.6)
    for t in range(1, 500):
        y[t] = y[t - 1] * (1 - min(spent[t], 0.6)) + rises[t]
    y += 7 + 0.003 * rng.normal(size=500)
    found = dphmm.fit(y, rng=0)._facts.every_finding()
    assert found.after[found.form == "ramp"].min() > y.min() - 0.05


def test_jumps_that_recur_are_told_before_the_findings():
    fit = dphmm.fit(SPIKES + NOISE + 3 * NOISE.std() * (np.arange(600) >= 300), rng=0)
    assert len(fit.findings)
    assert str(fit).splitlines()[1].startswith("  Sudden rises recur")


TEETH = lfilter([1], [1, -0.93], SPIKES + 40 * (T == 0)) + NOISE / 2


def test_the_teeth_of_a_sawtooth_are_counted_and_not_listed():
    fit = dphmm.fit(TEETH, rng=0)
    headline, jumps, *rest = str(fit).splitlines()
    assert fit.findings.empty
    assert headline == "No lasting change in 600 points"
    assert jumps.startswith("  Sudden rises recur: 18 from")
    assert not any("Possibly" in line for line in rest)


@pytest.mark.parametrize(("end", "size"), [(600, 50), (600, -50), (305, -200)])
def test_a_move_among_the_teeth_is_listed_alone(end, size):
    found = dphmm.fit(TEETH + size * ((T >= 300) & (end > T)), rng=0).findings
    assert found["index"].tolist() == [300]
    assert found["size"][0] * size > 0


RARE = 40.0 * np.isin(T, [30, 95, 170, 235, 320, 385, 460, 520, 590])


@pytest.mark.parametrize(
    ("move", "edges"),
    [
        (30 * ((T >= 250) & (T < 305)), [[250, 305]]),
        (30 * (T >= 550), [[550, 550]]),
        (12 * (T // 150), [[150, 150], [300, 300], [450, 450]]),
        (T / 20, [[0, 600]]),
    ],
    ids=["episode", "late step", "stairs", "trend"],
)
def test_spikes_hide_no_move_that_far_outlasts_them(move, edges):
    fit = dphmm.fit(RARE + NOISE + move, rng=0)
    assert "recur" in str(fit)
    assert fit.findings[["index", "end"]].to_numpy().tolist() == edges


def test_a_steady_climb_among_few_teeth_is_no_reason_to_doubt_itself():
    y = lfilter([1], [1, -0.97], RARE) + NOISE / 2 + T / 12
    drift = Findings.of(1, form="drift", index=0, end=600, size=50.0)
    assert len(habit(y, drift).beside(drift))


@pytest.mark.parametrize("end", [312, 600])
def test_a_move_among_spikes_is_judged_without_the_season(end):
    y = 3 * SPIKES + NOISE + 30 * np.sin(2 * np.pi * T / 50) + 12 * ((T >= 300) & (end > T))
    fit = dphmm.fit(100 + y, season=50, rng=0)
    assert "recur" in str(fit)
    assert fit.findings["index"].tolist() == [300]


def test_a_step_that_was_not_asked_about_is_not_denied():
    fit = dphmm.fit(100 + SPIKES + NOISE + 15 * (T > 300), kinds=["spread"], rng=0)
    assert str(fit).splitlines()[0] == "No lasting change of spread in 600 points"


def test_a_few_points_that_the_spikes_dwarf_are_no_episode():
    y = SPIKES + NOISE + 8 * ((T >= 300) & (T < 305))
    brief = Findings.of(1, form="episode", index=300, end=305, size=8.0)
    assert not len(habit(y, brief).beside(brief))
