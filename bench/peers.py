"""Other libraries, each as a function from a series to its change-points."""

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]


def fastcpd_mean(y: Series) -> list[int]:
    import fastcpd

    return [int(t) for t in fastcpd.detect_mean(y).cp_set]


def fastcpd_poisson(y: Series) -> list[int]:
    import fastcpd

    return [int(t) for t in fastcpd.detect_poisson(np.column_stack([y, np.ones(len(y))])).cp_set]


def fastcpd_ar(y: Series) -> list[int]:
    import fastcpd

    return [int(t) for t in fastcpd.detect_ar(y, order=2).cp_set]


def skchange_fpop(y: Series) -> list[int]:
    """Its default penalty is BIC's for unit noise."""
    from skchange.detectors import FPOP

    return [int(t) for t in FPOP().fit(y[:, None]).predict(y[:, None])]


def ruptures_pelt(y: Series) -> list[int]:
    """Squared error with BIC's penalty for unit noise."""
    import ruptures

    ends = ruptures.KernelCPD("linear", min_size=2).fit(y).predict(pen=2 * np.log(len(y)))
    return [int(t) for t in ends[:-1]]


def rbeast(y: Series, period: float | None = None) -> list[int]:
    """The changes of trend with a probability above one half, beside a season if it is given."""
    import Rbeast

    silent = {"quiet": True, "print_param": False, "print_progress": False, "print_warning": False}
    season = {"season": "harmonic", "period": period} if period else {"season": "none"}
    trend = Rbeast.beast(y, start=0, mcmc_seed=1, **season, **silent).trend
    return sorted(int(t) for t in np.atleast_1d(trend.cp)[np.atleast_1d(trend.cpPr) > 0.5])


def _standardized(y: Series) -> Series:
    """In units of each column's steps, with missing cells at the column's median."""
    y = np.where(np.isnan(y), np.nanmedian(y, axis=0), y)
    steps = np.abs(np.diff(y, axis=0))
    typical = np.median(steps, axis=0)
    return np.asarray(y / np.where(typical > 0, typical, steps.mean(axis=0) + 1e-12))


def ruptures_kernel(y: Series) -> list[int]:
    """Several columns under a Gaussian kernel. It has no default penalty: this is half of log n."""
    import ruptures

    search = ruptures.KernelCPD("rbf", min_size=5).fit(_standardized(y))
    return [int(t) for t in search.predict(pen=np.log(len(y)) / 2)[:-1]]


def changeforest(y: Series) -> list[int]:
    import changeforest

    found = changeforest.changeforest(_standardized(y), "random_forest", "bs")
    return [int(t) for t in found.split_points()]
