"""Objects of libraries that may not have been imported."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Imports nothing. A class is absent while another thread is still importing its module."""
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(value, getattr(loaded, c, ())) for c in classes)


def without_arrow(column: Any) -> pd.Index[Any]:
    """An index or a column as an index of pandas' own types, which know more about times."""
    import pandas as pd

    if isinstance(column.dtype, pd.ArrowDtype):
        column = column.array.__arrow_array__().to_pandas(date_as_object=False).rename(column.name)
    index: pd.Index[Any] = column if isinstance(column, pd.Index) else pd.Index(column)
    return index
