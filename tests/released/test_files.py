"""The files that each release wrote still open, and its batches still resume."""

import json
import os
import shutil
import zipfile

import numpy as np
import pytest
from matplotlib.figure import Figure

import dphmm
from released import HERE, cases, recorded, stored

# What the results in a release's batches say made them.
MADE_BY = {"0.1.0": None, "0.2.0": "0.1.0"}


def assert_usable(fit):
    assert fit.segments["start"].tolist() == [0, *fit.changepoints]
    assert len(fit.fitted()) == len(fit.regime_probability()) == fit.n
    assert np.isfinite(fit.fitted()["mean"].iloc[-1]).all()
    if not stored.is_table(fit):
        assert np.isfinite(cases.forecast(fit)[["mean", "lower", "upper"]].to_numpy()).all()
    assert list(fit.diagnostics.index) == list(fit.draws)
    assert f"{fit.n:,} {'rows' if stored.is_table(fit) else 'points'}" in fit.summary()
    ax = Figure().subplots()
    fit.plot(ax=ax)
    assert any(panel.has_data() for panel in (*ax.figure.axes, *ax.child_axes))


@pytest.mark.parametrize(("folder", "name", "expected"), recorded("results"))
def test_a_result_opens_whole(folder, name, expected, tmp_path):
    fit = dphmm.load(folder / f"{name}.dphmm")
    assert stored.released_part(stored.contents(fit), expected) == expected
    assert_usable(fit)
    fit.save(tmp_path / "again.dphmm")
    again = dphmm.load(tmp_path / "again.dphmm")
    assert stored.released_part(stored.contents(again), expected) == expected


@pytest.mark.parametrize(("folder", "name", "expected"), recorded("shown"))
def test_a_result_shows_what_it_did(folder, name, expected, tmp_path):
    fit = dphmm.load(folder.with_name("results") / f"{name}.dphmm")
    stored.assert_alike(stored.shown(fit), expected)
    fit.save(tmp_path / "again.dphmm")
    stored.assert_alike(stored.shown(dphmm.load(tmp_path / "again.dphmm")), expected)


@pytest.mark.parametrize("kind", ["results", "monitors"])
def test_the_files_use_every_entry_of_a_background(kind):
    trees = []
    for path in (HERE / "0.2.0" / kind).iterdir():
        with zipfile.ZipFile(path) as archive:
            trees.append(json.loads(archive.read("dphmm.json")))
    backgrounds = [tree["background"] for tree in trees if "background" in tree]
    assert len(backgrounds[0]) == 14
    assert [x for x in backgrounds[0] if len({repr(each[x]) for each in backgrounds}) == 1] == []


@pytest.mark.parametrize(("folder", "model", "expected"), recorded("batches"))
class TestABatch:
    @pytest.fixture
    def directory(self, folder, model, tmp_path):
        """A copy dated 1970, since a second fit with the same seed could write the same bytes."""
        copy = shutil.copytree(folder / model, tmp_path / model)
        for path in copy.iterdir():
            os.utime(path, (0, 0))
        return copy

    @staticmethod
    def files(directory):
        return {path: (path.stat().st_mtime, path.read_bytes()) for path in directory.iterdir()}

    @pytest.mark.parametrize("rng", [cases.QUICK["rng"], None])
    def test_resumes_without_fitting(self, directory, model, expected, rng):
        before = self.files(directory)
        fits = cases.fit_many(cases.shops(), model, directory=directory, rng=rng)
        assert self.files(directory) == before
        assert stored.released_part(stored.batch_contents(fits), expected) == expected
        for fit in fits.values():
            assert_usable(fit)
        assert len(fits.findings) == sum(len(fit.findings) for fit in fits.values()) > 0

    def test_fits_only_what_it_lacks(self, directory, folder, model, expected, caplog):
        before = self.files(directory)
        series = cases.shops() | {"south": cases.TABLE["size"].to_numpy()}
        fits = cases.fit_many(series, model, directory=directory)
        assert list(fits) == list(series)
        earlier = MADE_BY.get(folder.parent.name, folder.parent.name)
        assert fits.versions == {"north": earlier, 7: earlier, "south": dphmm.__version__}
        assert "2 of 3 results were reused from another version" in caplog.text
        assert before.items() < self.files(directory).items()
        assert fits["north"].changepoints.tolist() == expected["north fit"]["changepoints"]
