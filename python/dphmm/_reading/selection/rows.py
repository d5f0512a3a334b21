"""Which rows to read: those that `where` selects, a group's, or one of a wide table."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ..cells.kinds import kind_of, may_be_parts
from ..cells.table import Cells, Positions, Table, alike, as_text, labels
from ..errors import ReadError, Refusal, listing, option, plural, quote, where_option
from ..options import Options

EVERY = "*"
"""As a value in `where`, it says that a column does not tell series apart."""


def takes_all(options: Options) -> bool:
    return EVERY in map(as_text, (options.where or {}).values())


def select(table: Table, where: Mapping[str, object]) -> Table:
    total = len(table)
    terms: list[str] = []
    for name, value in where.items():
        column = table.find(name)
        rows = _matching(table.columns[column], value)
        if not len(rows) and as_text(value) == EVERY:
            table = table.noting(f"Took every {quote(table.name(column))} as one series.")
            continue
        if not len(rows):
            present = labels(table.columns[column])[1]
            raise ReadError(
                f"no row{' with ' + ' and '.join(terms) if terms else ''} has {quote(value)} in "
                f"{quote(table.name(column))}; there are {listing(present, near=value)}"
            )
        table = table.take(rows)
        terms.append(f"{quote(table.name(column))} = {quote(value)}")
    if not terms:
        return table
    return table.noting(f"Selected {len(table):,} of {plural(total, 'row')}: {', '.join(terms)}.")


def split(table: Table, columns: list[int]) -> Iterator[tuple[str, Table]]:
    """Each combination of these columns' labels with its rows, in the file's order."""
    labelled = [labels(table.columns[column]) for column in columns]
    combined = np.zeros(len(table), np.intp)
    for codes, texts in labelled:
        combined = pd.factorize(combined * len(texts) + codes)[0]
    order = np.argsort(combined, kind="stable")
    grouped, names = table.take(order), [quote(table.name(column)) for column in columns]
    for start, end in pairwise([0, *np.cumsum(np.bincount(combined)).tolist()]):
        own = [texts[codes[order[start]]] for codes, texts in labelled]
        terms = ", ".join(f"{name} = {quote(text)}" for name, text in zip(names, own, strict=True))
        yield key_of(own), grouped.take(slice(start, end), f"Group {terms}.")


def key_of(texts: Sequence[str]) -> str:
    """Several are quoted as in CSV, so that no two groups share a key."""
    if len(texts) == 1:
        return texts[0]
    return ",".join('"' + x.replace('"', '""') + '"' if "," in x or '"' in x else x for x in texts)


def row_name(table: Table, row: int) -> str | None:
    """A wide table's row goes by the first of its labels."""
    names = (as_text(table.columns[column][row]) for column in table.others(table.across))
    return next(filter(None, names), None)


def find_row(table: Table, label: str | None) -> int:
    """The row of a wide table that has this label in any column, or else its only row."""
    rows = np.arange(len(table))
    if label is not None:
        found = (_matching(table.columns[column], label) for column in table.others(table.across))
        rows = np.unique(np.concatenate([rows[:0], *found]))
    if len(rows) == 1:
        return int(rows[0])
    if not len(rows):
        names = [row_name(table, row) or "" for row in range(len(table))]
        present = listing(names, 5, near=label)
        raise ReadError(f"no row is labelled {quote(label)}; there are {present}")
    cause = "has a series in each row" if label is None else f"has several rows {quote(label)}"
    filled = (
        r
        for r in rows.tolist()
        if any(kind_of(as_text(table.columns[c][r])) != "missing" for c in table.across)
    )
    example = int(next(filled, rows[0]))
    for column in table.others(table.across):
        texts = labels(table.columns[column][rows])[1]
        if len(texts) > 1:
            name, text = table.handle(column), as_text(table.columns[column][example])
            narrow = option("row", text) if label is None else where_option(name, text)
            fix = {"row": text} if label is None else {"where": {name: text}}
            raise Refusal(
                f"{cause}, told apart by {quote(table.name(column))} ({listing(texts, 3)}); "
                f"name one, as in {narrow}, or fit each with --group {quote(name)}",
                sure=len(texts) == len(rows) and not may_be_parts(table.header[column], texts),
                **fix,
            )
    raise ReadError(
        f"{cause}, and no label tells {table.line(rows[0])} from {table.line(rows[1])}; "
        f"stop after the first with {option('max_rows', int(rows[0]) + 1)}"
    )


def _matching(cells: Cells, value: object) -> Positions:
    codes, texts = labels(cells)
    return np.flatnonzero(np.isin(codes, alike(texts, as_text(value))))
