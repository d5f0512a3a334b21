"""Saved results. docs/saved-results.md specifies the format.

`results` names each field of a record, with `settings` for the model and options, `background`,
`times` for the index and `labels` for single values; `tables` adds several columns. `document` is
a JSON tree with arrays beside it, `archive` puts one in a zip file, and `atomic` replaces a file
whole.
"""

import os
from typing import Any

from dphmm._results import Record
from dphmm._series import Series, Table
from dphmm._storage import archive, background, labels, results, settings, tables
from dphmm._storage.atomic import descriptor_of, replacing
from dphmm._storage.document import Document, entry, optional_entry, require
from dphmm._tables import TableRecord

__all__ = [
    "Document",
    "archive",
    "background",
    "decode",
    "descriptor_of",
    "encode_series",
    "entry",
    "labels",
    "optional_entry",
    "read_with_batch",
    "replacing",
    "require",
    "results",
    "settings",
    "write",
]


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
