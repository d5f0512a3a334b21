import datetime as dt
import io
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

N = 12
Y = np.r_[np.zeros(6), np.full(6, 9.0)] + np.random.default_rng(0).normal(0, 0.3, N)
DAYS = pd.date_range("2021-03-22", periods=N, name="day")
WORDS = [f"w{i}\0é" for i in range(N)]
MIXED = [
    *(None, 2**70, 1.5, float("inf"), (1, ("a", None)), b"\xff", Decimal("1.10"), UUID(int=5)),
    *(pd.Period("2020Q1"), pd.Timedelta(1, "ns"), dt.timedelta(1, 2, 3), pd.Interval(1, 2)),
]


def dates(**settings):
    return pd.date_range("2021-03-22", periods=N, **settings)


INDEXES = {
    "range": pd.RangeIndex(100, 100 - 3 * N, -3, name=("a", 1)),
    "int16": pd.Index(np.arange(N, dtype=np.int16)),
    "uint64": pd.Index(np.arange(N, dtype=np.uint64) + 2**63),
    "float32": pd.Index(np.linspace(0, 1, N, dtype=np.float32), name=7),
    "floats with a gap": pd.Index([np.nan, *range(N - 1)]),
    "booleans": pd.Index([True, False] * 6),
    "nullable": pd.Index([None, *range(2**60, 2**60 + N - 1)], dtype="Int64"),
    "days": DAYS,
    "seconds": dates(freq="90s", unit="s"),
    "nanoseconds": dates(freq="7ns", unit="ns"),
    "month ends": dates(freq="ME"),
    "holidays": dates(freq=pd.offsets.CDay(weekmask="Mon Wed Sat", holidays=["2021-04-19"])),
    "offset": dates(freq=pd.DateOffset(months=2)),
    "irregular with a gap": pd.DatetimeIndex([*DAYS[:-2], pd.NaT, "2030-01-01"]),
    "utc": dates(tz="UTC"),
    "summer time": dates(tz="Europe/Berlin"),
    "repeated hour": pd.date_range("2021-10-31", periods=N, freq="30min", tz="Europe/Berlin"),
    "fixed offset": dates(tz=dt.timezone(dt.timedelta(hours=-3.5))),
    "quarters": pd.period_range("1983Q2", periods=N, freq="Q-MAR"),
    "weeks": pd.period_range("2020-01-01", periods=N, freq="2W"),
    "durations": pd.timedelta_range(0, periods=N, freq="15min", unit="ms"),
    "dates": pd.Index(DAYS.date),
    "clock times": pd.Index([dt.time(hour) for hour in range(N)]),
    "datetime objects": pd.Index(
        [day.replace(tzinfo=ZoneInfo("Asia/Tokyo")) for day in DAYS.to_pydatetime()], dtype=object
    ),
    "several zones": pd.Index([*dates(tz="UTC")[:6], *dates(tz="Asia/Tokyo")[:6]], dtype=object),
    "text": pd.Index(WORDS),
    "text with a gap": pd.Index([None, *WORDS[1:]]),
    "nullable text": pd.Index([None, *WORDS[1:]], dtype="string"),
    "mixed": pd.Index(MIXED, dtype=object),
    "tuples": pd.Index([(i, "a") for i in range(N)], tupleize_cols=False),
    "categorical": pd.CategoricalIndex([None, *"abcabcabcab"], list("cbaz"), ordered=True),
    "intervals": pd.interval_range(0, periods=N, closed="left"),
    "levels": pd.MultiIndex.from_product([DAYS[:4], list("abc")], names=["day", None]),
}


@pytest.mark.parametrize("kind", INDEXES)
@pytest.mark.filterwarnings("ignore:time runs backwards")
def test_index_comes_back_as_it_was(kind, quick_fit, reloaded):
    index = INDEXES[kind]
    fit = quick_fit(pd.Series(Y, index=index))
    loaded = reloaded(fit)
    back = loaded.fitted().index
    pd.testing.assert_index_equal(back, index, exact=True)
    assert getattr(back, "freq", None) == getattr(index, "freq", None)
    assert list(map(type, back)) == list(map(type, index))
    pd.testing.assert_frame_equal(loaded.changes, fit.changes)
    pd.testing.assert_index_equal(loaded.forecast(2).index, fit.forecast(2).index)


@pytest.mark.parametrize("dtype", ["int64", "date32", "timestamp[us, tz=Europe/Berlin]"])
def test_arrow_index(dtype, quick_fit, reloaded):
    pytest.importorskip("pyarrow")
    values = {"int64": range(N), "date32": DAYS.date}.get(dtype, dates(tz="Europe/Berlin"))
    index = pd.Index(list(values), dtype=f"{dtype}[pyarrow]")
    pd.testing.assert_index_equal(reloaded(quick_fit(Y, time=index)).fitted().index, index)


def test_a_dateutil_zone_keeps_its_name(quick_fit, reloaded):
    index = dates(tz="dateutil/Europe/London")
    back = reloaded(quick_fit(Y, time=index)).fitted().index
    assert str(back.tz) == "Europe/London"
    assert (back == index).all()


@pytest.mark.parametrize(
    ("index", "reason"),
    [
        (pd.Index([io.StringIO() for _ in range(N)]), "of type StringIO"),
        (dates(freq=pd.offsets.BusinessHour(start="07:00")), "frequency"),
    ],
)
def test_what_cannot_be_stored_is_refused(index, reason, quick_fit, tmp_path):
    with pytest.raises(TypeError, match=f"time labels cannot be saved.*{reason}"):
        quick_fit(Y, time=index).save(tmp_path / "fit")
    assert not list(tmp_path.iterdir())
