"""Saved results. docs/formats.md specifies the format.

`results` names each field of a record, with `settings` for the model and options, `times` for the
index and `labels` for single values; `tables` adds several columns. A background saves itself.
`archive` puts a `Document` in a zip file, `atomic` replaces a file whole, and `lock` keeps
others from it.
"""

import os
from typing import Any

from dphmm._base import Document
from dphmm._results import Record
from dphmm._series import Series, Table
from dphmm._storage import archive, labels, results, settings, tables
from dphmm._storage.atomic import descriptor_of, replacing
from dphmm._storage.lock import beside, locked
from dphmm._tables import TableRecord

__all__ = [
    "archive",
    "beside",
    "decode",
    "decode_index",
    "descriptor_of",
    "encode_index",
    "encode_series",
    "labels",
    "locked",
    "read_with_batch",
    "replacing",
    "results",
    "settings",
    "write",
]


def encode_index(index: Any, document: Document, place: str) -> dict[str, Any]:
    from dphmm._storage import times  # which loads pandas

    try:
        return times.encode(index, document, place)
    except TypeError as error:
        raise TypeError(f"these time labels cannot be saved, as {error}") from None


def decode_index(tree: Any, document: Document, place: str) -> Any:
    from dphmm._storage import times

    return times.decode(tree, document, place)


def encode_series(series: Series | Table, document: Document) -> None:
    if isinstance(series, Table):
        tables.encode_table(series, document)
    else:
        results.encode_series(series, document)


def write(record: Record, path: str | os.PathLike[str], batch: Any = None) -> None:
    """`batch` is JSON that `fit_many` keeps with a result."""
    document = Document()
    if isinstance(record, TableRecord):
        tables.encode(record, document)
    else:
        results.encode(record, document)
    if batch is not None:
        document.tree["batch"] = batch
    archive.write(document, path)


def decode(document: Document) -> Record:
    return (tables.decode if "table" in document.tree else results.decode)(document)


def read_with_batch(path: str | os.PathLike[str]) -> tuple[Record, Any]:
    with archive.opened(path) as document:
        return decode(document), document.tree.get("batch")
