"""A fit of several columns as a document. Each column is a document of its own within it."""

from dataclasses import replace
from typing import Any

import numpy as np

from dphmm._base import Document, entry, optional_entry, require
from dphmm._choice import Choice
from dphmm._models import rescaled
from dphmm._results import Channel
from dphmm._series import Series, Table, as_series
from dphmm._storage import labels, results, settings
from dphmm._tables import Column, Moves, TableRecord

_KINDS = {"probability": "float64", "gain": "float64", "pair": "int64", "correlation": "float64"}


def encode_table(table: Table, document: Document) -> None:
    try:
        names = [labels.encode(label) for label in table.labels]
    except TypeError as error:
        raise TypeError(f"the columns' labels cannot be saved, as {error}") from None
    tree = {"labels": names, "time": results.encode_time(table.time, document)}
    document.tree["table"] = tree | results.encode_controls(table.columns[0], document)
    for place, column in enumerate(table.columns):
        document.put(f"columns/{place}/values", column.values, "float64")


def encode(record: TableRecord, document: Document) -> None:
    encode_table(record.table, document)
    results.encode_findings(record, document, record.joint, np.ones(1), None)
    trees = []
    for place, column in enumerate(record.channels):
        model = rescaled(column.model, column.units, to_data=True)
        own = Document({"model": settings.encode_model(model), "doubt": column.doubt})
        column.background.save(own)
        trees.append(own.tree)
        document.arrays.update({f"columns/{place}/{name}": x for name, x in own.arrays.items()})
    document.tree["columns"] = trees
    for name, values in record.unlimited.moves._asdict().items():
        document.put(f"moves/{name}", values, _KINDS[name])


def _parts(document: Document) -> list[Document]:
    trees = entry(document.tree, "columns", list)
    require(trees and all(isinstance(tree, dict) for tree in trees), "columns is out of range")
    parts = [Document(tree | {"version": document.tree["version"]}) for tree in trees]
    places = {str(place): part for place, part in enumerate(parts)}
    for name, array in document.arrays.items():
        folder, place, rest = [*name.split("/", 2), "", ""][:3]
        if folder == "columns" and place in places:
            places[place].arrays[rest] = array
    return parts


def _decode_table(document: Document, parts: list[Document]) -> Table:
    tree = entry(document.tree, "table", dict)
    n = len(parts[0].array("values", "float64", None))
    names: list[Any] = [labels.decode(label) for label in entry(tree, "labels", list)]
    require(len(set(names)) == len(names) == len(parts), "each column needs a label of its own")
    columns = (as_series(x.array("values", "float64", n), None, None, None, None) for x in parts)
    controls = results.decode_controls(tree, document, n)
    return Table.holding(
        {name: replace(x, controls=controls) for name, x in zip(names, columns, strict=True)},
        results.decode_time(tree, document, n),
        optional_entry(document.tree, "source", str),
    )


def _decode_column(series: Series, part: Document) -> Channel:
    model = settings.decode_model(entry(part.tree, "model", dict))
    found = results.decode_background(part, series, model)
    choice = Choice(model, found, doubt=optional_entry(part.tree, "doubt", str))
    column = Column(series, choice).describable()
    _ = column.core  # the core judges whether the data suit the model
    return column.channel()


def _decode_moves(document: Document, changes: int, columns: int) -> Moves:
    widths = {"probability": columns + 1, "gain": columns + 1, "pair": 2, "correlation": 3}
    moves = Moves(*(document.array(f"moves/{x}", _KINDS[x], changes, widths[x]) for x in widths))
    require(all(np.isfinite(x).all() for x in moves), "moves is not finite")
    results.within(moves.probability, "moves/probability", 0, 1)
    results.within(moves.pair, "moves/pair", 0, columns - 1)
    return moves


def decode(document: Document) -> TableRecord:
    parts = _parts(document)
    table = _decode_table(document, parts)
    channels = tuple(map(_decode_column, table.columns, parts))
    found = results.decode_findings(document, channels, shared=0)
    every = found.unlimited
    require(np.isin(found.changepoints, every.changepoints).all(), "changes/index is out of range")
    whole = TableRecord(
        **vars(replace(every, limits=found.limits)),
        table=table,
        joint=settings.decode_model(entry(document.tree, "model", dict)),
        moves=_decode_moves(document, len(every.changepoints), len(parts)),
    )
    return whole.reporting(found.places, found.before_limits)
