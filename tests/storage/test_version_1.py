"""The file in data/ is never to be regenerated: it stands for the files that users keep."""

from pathlib import Path

import numpy as np
import pandas as pd

import dphmm


def test_a_version_1_file_opens():
    fit = dphmm.load(Path(__file__).parent / "data" / "version-1.dphmm")
    assert (fit.n, fit.method, fit.log_evidence) == (12, "mcmc", None)
    assert fit.model == dphmm.Normal(dphmm.InverseGamma(2, 1), 3, 25)
    assert fit.summary().startswith("1 change in 12 points of flow")
    assert fit.outliers.tolist() == [2]
    quarters = pd.period_range("2001Q1", periods=12, freq="Q", name="quarter")
    assert fit.changes.iloc[:, :7].to_dict("records") == [
        {
            "index": 6,
            "time": quarters[6],
            "probability": 0.875,
            "lower": 5,
            "upper": 7,
            "lower_time": quarters[5],
            "upper_time": quarters[7],
        }
    ]
    assert fit.segments[["start", "end", "mean", "mean_sd", "mean_upper"]].to_numpy().tolist() == [
        [0, 6, 1, 0.25, 1.5],
        [6, 12, 5, 0.5, 6],
    ]
    (change,) = fit.changes.itertuples()
    assert change.kind == "level"
    assert change.size_lower < fit.segments["average"].diff()[1] < change.size_upper
    assert fit.draws["count"].tolist() == [[1, 1, 2, 1], [0, 1, 1, 1]]
    assert fit.draws["alpha"].tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert fit.draws["variance"].tolist() == [[0.25] * 4] * 2
    assert fit.partition(0, 2).tolist() == [6, 9]
    assert fit.count_probability.tolist() == [0.125, 0.75, 0.125]
    assert (fit.change_probability * 8).tolist() == [0, 0, 0, 0, 0, 1, 5, 1, 0, 1, 0, 0]
    pd.testing.assert_index_equal(fit.fitted().index, quarters)
    np.testing.assert_allclose(fit.fitted()["mean"].iloc[[0, -1]], [1.3, 4.8], atol=0.6)
    assert fit.forecast(1).index[0] == pd.Period("2004Q1")
