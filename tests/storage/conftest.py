import warnings

import pytest

import dphmm


@pytest.fixture(scope="session")
def quick_fit():
    """A short run, whose chains need not agree."""

    def run(y, model="normal", **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", dphmm.ConvergenceWarning)
            warnings.simplefilter("ignore", dphmm.MisfitWarning)
            return dphmm.fit(y, model, **{"chains": 2, "draws": 20, "rng": 0, **options})

    return run


@pytest.fixture
def reloaded(tmp_path):
    def reload(fit):
        fit.save(tmp_path / "fit.dphmm")
        return dphmm.load(tmp_path / "fit.dphmm")

    return reload
