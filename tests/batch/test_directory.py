import gc

import pandas as pd
import pytest

import dphmm
from dphmm._results import Record


def interrupt_at_half(fraction):
    if fraction >= 0.5:
        raise KeyboardInterrupt


def test_an_interrupted_batch_resumes(steps, fit_many, draws, fitted, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        fit_many(steps(20), directory=tmp_path, progress=interrupt_at_half)
    assert len(list(tmp_path.glob("*.dphmm"))) == 10
    fitted.clear()
    resumed = fit_many(steps(20), directory=tmp_path, threads=1)
    assert len(fitted) == 10
    direct = fit_many(steps(20))
    assert draws(resumed) == draws(direct)
    pd.testing.assert_frame_equal(resumed.changes, direct.changes)
    pd.testing.assert_frame_equal(resumed["s3"].segments, direct["s3"].segments)


def test_saved_results_are_not_held(steps, fit_many, tmp_path):
    def records():
        gc.collect()
        return sum(type(item) is Record for item in gc.get_objects())

    before = records()
    fits = fit_many(steps(5), directory=tmp_path)
    assert records() <= before
    assert len(fits.changes) == 5


def test_without_a_seed_it_keeps_the_first_calls(steps, fit_many, draws, fitted, tmp_path):
    first, second = (fit_many(steps(2), directory=tmp_path, rng=None) for _ in range(2))
    assert len(fitted) == 2
    assert draws(first) == draws(second)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"rng": 2}, "seed"),
        ({"thin": 2}, "thin"),
        ({"outliers": True}, "outliers"),
        ({"model": dphmm.Normal(1)}, "model"),
    ],
)
def test_other_settings_are_refused(options, name, steps, fit_many, tmp_path):
    fit_many(steps(1), directory=tmp_path)
    with pytest.raises(ValueError, match=f"differs in {name}:"):
        fit_many(steps(1), directory=tmp_path, **options)


def test_other_data_are_fitted_again(steps, fit_many, fitted, tmp_path):
    series = steps(3)
    old = fit_many(series, directory=tmp_path)
    series["s0"] = series["s0"][::-1]
    series["s1"] = pd.Series(series["s1"], index=range(1900, 1980))
    new = fit_many(series, directory=tmp_path)
    assert len(fitted) == 3 + 2
    assert new.changes["time"].tolist() == [60, 1921, 22]
    with pytest.raises(ValueError, match="replaced by a fit of other data"):
        old["s0"]


def test_a_damaged_result_is_fitted_again(steps, fit_many, fitted, tmp_path):
    fit_many(steps(2), directory=tmp_path)
    path = min(tmp_path.glob("*.dphmm"))
    whole = path.read_bytes()
    path.write_bytes(whole[:500])
    fit_many(steps(2), directory=tmp_path)
    assert len(fitted) == 3
    assert path.read_bytes() == whole


def test_a_foreign_manifest_is_left_alone(steps, fit_many, tmp_path):
    (tmp_path / "batch.json").write_text("{}")
    with pytest.raises(ValueError, match=r"batch\.json' is damaged"):
        fit_many(steps(1), directory=tmp_path)
    assert (tmp_path / "batch.json").read_text() == "{}"


def test_keys_are_not_file_names(steps, fit_many, tmp_path):
    keys = ["../up", "a/b", "A/B", "", "x" * 500, "\0"]
    fit_many(dict.fromkeys(keys, steps(1)["s0"]), directory=tmp_path / "batch")
    assert [path.name for path in tmp_path.iterdir()] == ["batch"]
    assert [dphmm.load(path).n for path in tmp_path.glob("batch/*.dphmm")] == [80] * len(keys)


def test_times_out_of_order_are_saved_with_their_warning(steps, fit_many, fitted, tmp_path):
    series = steps(2)
    series["s0"] = pd.Series(series["s0"], pd.date_range("2020", periods=80)[::-1])
    for _ in ("fitted", "resumed"):
        with pytest.warns(UserWarning, match="1 of 2 series gave warnings.*time runs backwards"):
            fits = fit_many(series, directory=tmp_path)
        assert list(fits) == ["s0", "s1"]
    assert len(fitted) == 2


def test_results_of_another_version_are_pointed_out(steps, fit_many, tmp_path, monkeypatch, caplog):
    with monkeypatch.context() as earlier:
        earlier.setattr(dphmm, "__version__", "0.0.7")
        fit_many(steps(2), directory=tmp_path)
        fit_many(steps(2), directory=tmp_path)
    assert not caplog.text
    fits = fit_many(steps(3), directory=tmp_path)
    assert fits.versions == {"s0": "0.0.7", "s1": "0.0.7", "s2": dphmm.__version__}
    assert "2 of 3 results were reused from another version of dphmm (0.0.7)" in caplog.text
    assert "2 from another version" in repr(fits)
