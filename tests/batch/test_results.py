import inspect
import os
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dphmm
from dphmm import _run
from dphmm._plan import Plan
from dphmm._series import Series

UNGUARDED = """
import sys
import dphmm

assert not {"pandas", "scipy", "tqdm", "distributed"} & set(sys.modules)
fits = dphmm.fit_many({"a": [1, 2, 9, 8.5], ("b", 2): [3, 1, 2.5]}, "normal", draws=3, rng=1)
print([fit.draws["alpha"].tolist() for fit in fits.values()])
"""


def test_it_takes_every_option_of_fit():
    many = inspect.signature(dphmm.fit_many).parameters
    _, *options = inspect.signature(dphmm.fit).parameters.values()
    assert [many[option.name].default for option in options] == [x.default for x in options]


def test_the_table_stacks_each_fits_changes(steps, fit_many):
    a, b = steps(2).values()
    months = pd.period_range("2001-01", periods=80, freq="M")
    fits = fit_many({"a": pd.Series(a, months), "flat": a[:20], "b": b})
    tables = [fits[key].changes.assign(key=key) for key in "ab"]
    assert list(fits.changes) == ["key", *fits["a"].changes]
    stacked = pd.concat(tables, ignore_index=True)[list(fits.changes)]
    pd.testing.assert_frame_equal(fits.changes, stacked, check_dtype=False, check_exact=True)
    assert repr(fits) == "<Fits: 3 fitted, 0 failed, 0 with warnings, 2 changes>"
    assert pickle.loads(pickle.dumps(fits)).changes.equals(fits.changes)


@pytest.mark.parametrize("saved", [False, True])
def test_findings_come_largest_first(steps, fit_many, saved, tmp_path):
    (y,) = steps(1).values()
    series = {"small": y - 8 * (y > 6), "flat": y[:20], "large\n": y}
    fits = fit_many(series, directory=tmp_path if saved else None)
    tables = [fits[key].findings.assign(key=key) for key in ("large\n", "small")]
    assert list(fits.findings) == ["key", *fits["flat"].findings, "relative_size"]
    stacked = pd.concat(tables, ignore_index=True)[list(fits.findings)[:-1]]
    pd.testing.assert_frame_equal(fits.findings.iloc[:, :-1], stacked, check_dtype=False)
    counts, first, *_ = str(fits).splitlines()
    assert counts == "2 findings, in 2 of 3 series"
    assert first.startswith("  large\\n: index 20: level rose")


def test_printing_needs_neither_plain_keys_nor_the_files(steps, fit_many, tmp_path):
    (y,) = steps(1).values()
    fits = fit_many({1: y, None: y}, directory=tmp_path)
    assert {line.split(":")[0] for line in str(fits).splitlines()[1:3]} == {"  1", "  None"}
    fits = fit_many({1: y, None: y}, directory=tmp_path)
    for path in fits._files.values():
        path.unlink()
    assert str(fits) == repr(fits)


def test_no_series(fit_many):
    fits = fit_many([])
    assert (len(fits), fits.changes.shape) == (0, (0, 16))
    assert (fits.findings.shape, str(fits)) == ((0, 17), "No finding in 0 series")


def test_results_are_read_only(steps, fit_many):
    fits = fit_many(steps(1))
    for mapping in (fits, fits.errors, fits.warnings):
        with pytest.raises(TypeError):
            mapping["new"] = None


def test_order_company_and_workers_do_not_matter(steps, fit_many, draws):
    series = steps(20)
    expected = draws(fit_many(series, threads=1))
    backwards = fit_many(dict(reversed(series.items())), threads=3)
    assert list(backwards) == list(reversed(series))
    assert draws(backwards) == expected
    assert draws(fit_many({"s7": series["s7"]}, threads=2))["s7"] == expected["s7"]
    assert draws(fit_many(series, rng=2))["s7"] != expected["s7"]


def test_a_script_without_a_guard_repeats_its_result(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    command = [sys.executable, tmp_path / "script.py"]
    first, second = (
        subprocess.check_output(command, env={**os.environ, "PYTHONHASHSEED": x}) for x in "12"
    )
    assert first == second
    assert first.startswith(b"[[[")


def test_a_failure_costs_no_other_result(steps, fit_many, draws):
    bad = {"short": [1.0, 2.0], "gaps": [np.nan] * 9, "words": ["a"]}
    with pytest.warns(UserWarning, match="3 of 6 series failed") as caught:
        fits = fit_many(bad | steps(3), min_length=3)
    assert [warning.filename for warning in caught] == [inspect.getfile(fit_many)]
    assert list(fits.errors) == list(bad)
    assert draws(fits) == draws(fit_many(steps(3), min_length=3))
    assert "gaps" not in fits
    with pytest.raises(KeyError, match="not fitted: min_length is longer"):
        fits["short"]


def test_warnings_are_kept_by_key_and_summed_up_once(steps, fit_many, tmp_path):
    walks = dict(enumerate(np.random.default_rng(0).normal(size=(3, 400)).cumsum(axis=1)))
    for _ in ("fitted", "resumed"):
        with pytest.warns(dphmm.MisfitWarning, match="3 of 4 series gave warnings") as caught:
            fits = fit_many(walks | steps(1), directory=tmp_path)
        assert len(caught) == 1
        assert list(fits.warnings) == [0, 1, 2]
        assert isinstance(fits.warnings[0][0], dphmm.MisfitWarning)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "other"}, "unknown model"),
        ({"draws": 0}, "draws must be"),
        ({"method": "chib"}, "needs n_changes"),
        ({"model": "regression"}, "needs covariates"),
        ({"exposure": 2}, "takes no exposure"),
        ({"model": dphmm.Normal(dphmm.Jeffreys())}, "boundary"),
        ({"draws": 2 * 10**9, "chains": 1000}, "MB of memory"),
        ({"method": "exact", "warmup": 0, "min_length": 30_000}, "at most 20,000"),
        ({"model": "poisson", "exposure": -1}, "exposure is negative"),
        ({"model": "binomial", "trials": 2.5}, "fractional number of trials"),
        ({"time": 3.5}, "time must be one-dimensional"),
        ({"model": "regression", "covariates": {"x": ["a"] * 80}}, "has text"),
        ({"executor": 4}, "executor must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_options_fail_once(options, message, steps, fit_many, fitted):
    with pytest.raises((TypeError, ValueError), match=message):
        fit_many(steps(10), **options)
    assert len(fitted) <= 1


def test_progress(steps, fit_many, capsys):
    fractions = []
    fit_many(steps(4), progress=fractions.append)
    assert fractions[:4] == [0.25, 0.5, 0.75, 1]
    fit_many(steps(4))
    assert not capsys.readouterr().err
    fit_many(steps(4), progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("model", ["normal", "auto", dphmm.Normal(prior_mean=dphmm.Flat())])
def test_a_series_gets_what_it_would_by_itself(model, steps, fit_many):
    series = steps(12)
    plan = Plan.of("fit", model, {"chains": 2, "draws": 3, "warmup": 30})
    for together in fit_many(series, model, threads=1).values():
        record = together._record
        alone, _ = _run.run(record.series, replace(plan, options=record.options), None)
        np.testing.assert_array_equal(record.log_posterior, alone.log_posterior)


def test_short_series_are_sampled_together_and_a_bad_one_is_left_to_fail_alone():
    plan = Plan.of("fit", "poisson", {"rng": 0})
    work = [(Series.of(np.full(30, value)), plan) for value in (3.0, -1.0, 5.0)]
    sampled = [bool(begun and begun.first) for begun in _run.begin_together(work)]
    assert sampled == [True, False, True]
