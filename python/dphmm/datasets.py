"""Example series, as pandas Series indexed by their times."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["coal", "nile", "us_gdp"]


def _load(name: str) -> pd.Series[Any]:
    import pandas as pd

    return pd.read_csv(Path(__file__).parent / "_data" / f"{name}.csv", index_col=0).iloc[:, 0]


def coal() -> pd.Series[int]:
    """British coal-mining disasters with ten or more deaths, per year, 1851-1962.

    From Jarrett (1979), counted from the dates in R's ``boot::coal`` (unlimited use).
    """
    return _load("coal")


def nile() -> pd.Series[float]:
    """The Nile's annual flow at Aswan in 1e8 cubic metres, 1871-1970.

    From Cobb (1978), through statsmodels' ``nile`` (public domain).
    """
    return _load("nile")


def us_gdp() -> pd.Series[float]:
    """Quarterly growth of US real GDP in percent, 1959Q2-2009Q3.

    100 times the change in the log of ``realgdp`` in statsmodels' ``macrodata``, which is from the
    Federal Reserve Bank of St. Louis (public domain).
    """
    import pandas as pd

    growth = _load("us_gdp")
    return growth.set_axis(pd.PeriodIndex(growth.index, freq="Q"))
