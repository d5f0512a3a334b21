"""Saved results. docs/saved-results.md specifies the format.

`results` names each field of a record, with `settings` for the model and options, `background`,
`times` for the index and `labels` for single values. `document` is a JSON tree with arrays beside
it, `archive` puts one in a zip file, and `atomic` replaces a file whole.
"""

import os
from typing import Any

from dphmm._results import Record
from dphmm._storage import archive, labels, results, settings
from dphmm._storage.atomic import descriptor_of, replacing
from dphmm._storage.document import Document
from dphmm._storage.results import encode_series

__all__ = [
    "Document",
    "descriptor_of",
    "encode_series",
    "labels",
    "read",
    "read_with_batch",
    "replacing",
    "settings",
    "write",
]


def write(record: Record, path: str | os.PathLike[str], batch: Any = None) -> None:
    """`batch` is JSON that `fit_many` keeps with a result."""
    document = Document()
    results.encode(record, document)
    if batch is not None:
        document.tree["batch"] = batch
    archive.write(document, path)


def read(path: str | os.PathLike[str]) -> Record:
    return read_with_batch(path)[0]


def read_with_batch(path: str | os.PathLike[str]) -> tuple[Record, Any]:
    with archive.opened(path) as document:
        return results.decode(document), document.tree.get("batch")
