"""Libraries that may not have been imported, or installed."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def missing_extra(task: str, package: str, extra: str) -> str:
    """dphmm is on no index, so pip must be pointed at its source."""
    return (
        f"{task} needs {package}: pip install {package}, or pip install '.[{extra}]' in a clone of "
        f"dphmm, or pip install 'dphmm[{extra}] @ git+URL' with its repository's URL"
    )


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Imports nothing. A class is absent while another thread is still importing its module."""
    loaded = sys.modules.get(module)
    if loaded is None or type(value) is np.ndarray:
        return False
    return any(isinstance(value, getattr(loaded, name, ())) for name in classes)


def without_arrow(column: Any) -> pd.Index[Any]:
    """An index or a column as an index of pandas' own types, which know more about times."""
    import pandas as pd

    if isinstance(column.dtype, pd.ArrowDtype):
        column = column.array.__arrow_array__().to_pandas(date_as_object=False).rename(column.name)
    index: pd.Index[Any] = column if isinstance(column, pd.Index) else pd.Index(column)
    return index
