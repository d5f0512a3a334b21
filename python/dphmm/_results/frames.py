"""Small tables, which pandas' constructor would take as long to build as a short series to fit."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


@lru_cache(maxsize=8)
def _header(names: tuple[str, ...], _text: object) -> pd.Index[Any]:
    """Its type is the one that pandas gives to text, which an option can change."""
    import pandas as pd

    return pd.Index(list(names))


def frame(columns: dict[str, Any]) -> pd.DataFrame:
    """As ``pd.DataFrame(columns)``, for arrays of one length. It shares no memory with them."""
    import pandas as pd

    from_blocks = getattr(getattr(pd.api, "internals", None), "create_dataframe_from_blocks", None)
    arrays = list(columns.values())
    places: dict[Any, list[int]] = {}
    for place, array in enumerate(arrays):
        places.setdefault(array.dtype, []).append(place)
    if from_blocks is None or not all(isinstance(t, np.dtype) and t.kind in "ifU" for t in places):
        # Left to copy them itself, pandas would also gather the columns into blocks.
        return pd.DataFrame({name: x.copy() for name, x in columns.items()}, copy=False)
    header = _header(tuple(columns), pd.api.types.pandas_dtype(str)).copy(deep=True)
    blocks: list[tuple[Any, Any]] = []
    for dtype, same in places.items():
        if dtype.kind == "U" and not isinstance(header.dtype, np.dtype):
            blocks += [(pd.array(arrays[i].tolist(), header.dtype), np.array([i])) for i in same]
        else:
            block = np.array([arrays[i] for i in same], object if dtype.kind == "U" else dtype)
            blocks.append((block, np.array(same)))
    table: pd.DataFrame = from_blocks(blocks, pd.RangeIndex(len(arrays[0])), header)
    return table
