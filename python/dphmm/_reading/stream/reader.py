"""From the bytes of a stream to blocks of points: decode, split, convert, and name what failed."""

from __future__ import annotations

import copy
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..attempts import read_each, read_one
from ..cells.kinds import holds_numbers, is_datum
from ..cells.table import Cells, Positions, Table, as_text, as_texts, for_each
from ..errors import BadCell, Convention, ReadError, quote
from ..formats.json_lines import is_json
from ..options import Options, Reading, Source, Spell
from ..selection.axis import time_keys
from ..selection.rows import key_of, takes_all
from ..text.body import is_empty
from ..text.encoding import UNDECODED, LineDecoder
from .fields import JSON, Fault, Fields, by_name, is_header
from .layouts import Clues, layouts, words_of
from .stacked import MOST_ROWS, FirstRows
from .times import Times
from .values import Numbers

_HELD = 100
"""Lines. A cold monitor is silent for as many, so to hold them back delays no alarm."""
_NO_DATA = re.compile(r"(?:sep=)?[\s\[\],;|]*")
_ODD_START = re.compile(r"\n(?:[ \t]*[\n#\[\]{,;|]|sep=)")
_DAMAGE = {
    "\r": "it has a carriage return inside it",
    "\0": "it has NUL bytes, so it is damaged or needs --encoding",
    UNDECODED: "it is not in the stream's encoding",
}


class Block(NamedTuple):
    """The rows that could be read, as columns, and the lines that could not."""

    lines: NDArray[np.intp]
    keys: list[str] | None
    times: pd.Index[Any] | None
    values: NDArray[np.float64]
    extras: dict[str, NDArray[np.float64]]
    faults: list[Fault]


@dataclass
class _Learned:
    """All that is saved."""

    asked: dict[str, Any] = field(default_factory=dict)
    """The options that picked the `fields`."""
    fields: Fields | None = None
    names: list[str] | None = None
    encoding: str | None = None
    numbers: Numbers = field(default_factory=Numbers)
    times: Times = field(default_factory=Times)


@dataclass
class _Current:
    """The layout of the latest lines of text, or of JSON."""

    fields: Fields
    first_rows: FirstRows
    is_sure: bool
    streak: int = 0


class LineReader:
    """Takes bytes cut anywhere, and gives the same points however they are cut.

    The first lines are read one by one, until they agree on a layout. The rest are read in bulk.
    """

    def __init__(
        self, options: Options, groups: Sequence[str] = (), learned: _Learned | None = None
    ) -> None:
        self._learned = learned = learned or _Learned()
        before = learned.asked
        if not options.columns:
            options = replace(options, columns=tuple(before.get("columns", ())))
        if options.time is None:
            options = replace(options, time=before.get("time"))
        learned.asked = _asked(options, groups)
        if learned.asked != before:
            learned.fields = None
        learned.encoding = options.encoding or learned.encoding
        numbers, times = learned.numbers, learned.times
        numbers.missing = list(dict.fromkeys([*numbers.missing, *options.missing]))
        if options.decimal is not None:
            numbers.decimal, numbers.grouped = options.decimal, True
        if options.dayfirst is not None:
            times.dayfirst = options.dayfirst
        times.timezone = options.timezone or times.timezone
        self._options, self._groups = options, groups
        self._decoder = LineDecoder(learned.encoding)
        self._count = 0
        self._has_lines = self._has_rows = False
        self._header: str | None = None
        self._current: dict[bool, _Current] = {}
        self._may_hold = learned.fields is None and learned.names is None
        self._held: list[tuple[int, str]] = []
        self.seeks_dates = False
        """Whether a first time that is a number is a date if it would be in a file."""

    @classmethod
    def resumed(
        cls, notes: Mapping[str, Any], options: Options, groups: Sequence[str], last_time: Any
    ) -> LineReader:
        """From a state's notes. Those of version 1 have only "conventions", and need the time."""
        try:
            if (saved := copy.deepcopy(notes.get("reader"))) is not None:
                saved["fields"] = saved["fields"] and Fields(**saved["fields"])
                saved["numbers"], saved["times"] = (
                    Numbers(**saved["numbers"]),
                    Times(**saved["times"]),
                )
                return cls(options, groups, _Learned(**saved))
            old = notes.get("conventions", {})
            numbers = Numbers(old.get("decimal"), old.get("grouped", False))
            times = Times(old.get("dayfirst"))
        except (TypeError, KeyError, AttributeError):
            raise ReadError("the state's account of its lines is damaged") from None
        if isinstance(last_time, pd.Timestamp) and not notes.get("packed"):
            times.follow(pd.DatetimeIndex([last_time]))
        return cls(options, groups, _Learned(names=old.get("names"), numbers=numbers, times=times))

    def saved(self) -> dict[str, Any]:
        return asdict(self._learned)

    @property
    def is_unused(self) -> bool:
        """Whether there have been lines, and none could be read."""
        return self._has_lines and not self._has_rows

    def read(self, data: bytes) -> list[Block]:
        """Raises ReadError only for what must end the run."""
        return self._tested(list(self._lines(self._decoder.decode(data))))

    def end(self) -> list[Block]:
        """The last line if it is unfinished, and any that were held back."""
        blocks = [*self._lines(self._decoder.decode(b"", final=True)), *self._released()]
        return self._tested(blocks)

    def _tested(self, blocks: list[Block], *, now: bool = False) -> list[Block]:
        for current in () if takes_all(self._options) else self._current.values():
            current.first_rows.test(now=now)
        return _merged(blocks)

    def _lines(self, lines: list[str]) -> Iterator[Block]:
        numbers = range(self._count + 1, self._count + 1 + len(lines))
        self._count += len(lines)
        if not lines:
            return
        text = "\n".join(["", *lines, ""])
        if not _ODD_START.search(text) and not _damage(text):
            self._has_lines = True
            yield from self._alike(lines, numbers, False)
            return
        self._has_lines = self._has_lines or any(map(str.strip, lines))
        kept = (pair for pair in zip(numbers, lines, strict=True) if not self._is_aside(pair[1]))
        for kind, pairs in groupby(kept, lambda pair: _damage(pair[1]) or is_json(pair[1])):
            some, texts = map(list, zip(*pairs, strict=True))
            if isinstance(kind, str):
                yield _only([(number, kind) for number in some])
            else:
                yield from self._alike(texts, some, kind)

    def _is_aside(self, line: str) -> bool:
        """A blank line, an array's bracket, Excel's sep=, or a comment. A key may begin with #."""
        if (text := line.lstrip()).startswith("#"):
            fields = self._current[False].fields if False in self._current else self._learned.fields
            return fields is None or 0 not in fields.keys or not text.lstrip("#")[:1].strip()
        return _NO_DATA.fullmatch(text) is not None

    def _alike(self, lines: list[str], numbers: Sequence[int], as_json: bool) -> Iterator[Block]:
        """Lines that are all text, or all JSON."""
        for i, line in enumerate(lines):
            current = self._current.get(as_json)
            if self._held:
                self._held.append((numbers[i], line))
                if len(self._held) % _HELD == 0 and self._has_held_enough():
                    yield from self._released()
            elif current is not None and current.is_sure:
                yield from self._blocks(current, lines[i:], numbers[i:])
                return
            else:
                yield from self._opening(numbers[i], line, as_json)

    def _opening(self, number: int, line: str, as_json: bool) -> Iterator[Block]:
        """A line that may be a header, or have another layout than those before it."""
        learned, causes = self._learned, []
        clues = Clues(self._options, self._groups, learned.fields, learned.names, self._header)
        current = self._current.get(as_json)
        try:
            if (
                not self._has_rows
                and words_of(line)
                and line.strip() not in learned.numbers.missing
            ):
                if line == self._header:
                    return
                if self._header is None or not clues.is_sure_header(self._header):
                    self._drop_header()
                    self._header = line
                    return
            fields = current.fields if current and not self._fault(current.fields, line) else None
            for layout in () if fields else layouts(line, clues):
                try:
                    found = layout.find()
                except ReadError as error:
                    causes.append((1, str(error)))
                    continue
                if fault := self._fault(found, line):
                    causes.append(fault)
                    continue
                fields, current = found, self._adopted(found, layout.has_header)
                break
        except ReadError as error:
            fields, causes = None, [(3, str(error))]
        if fields is None or current is None:
            yield _only([(number, max(reversed(causes), key=lambda cause: cause[0])[1])])
        elif self._may_hold and fields.spare:
            self._held.append((number, line))
        else:
            self._may_hold = False
            yield from self._blocks(current, [line], [number])
            current.streak += 1
            # Two stray numbers would pass for lines with no time, so more must agree on that.
            is_likely = fields.time or fields == learned.fields
            current.is_sure |= current.streak >= (2 if is_likely else _HELD)
            if learned.fields is None or current.is_sure:
                learned.fields = fields

    def _fault(self, fields: Fields, line: str) -> tuple[int, str] | None:
        """How far the line gets under this layout, and why no further. It settles nothing."""
        if not fields.time and any(x.is_sure and x.fields.time for x in self._current.values()):
            return 2, "it has no time, as the lines before it have"
        numbers, times = copy.deepcopy((self._learned.numbers, self._learned.times))
        table, faults = fields.table([line], [0], numbers.decimal)
        if faults or not len(table):
            return 0, faults[0][1] if faults else "it is empty"
        blocks = list(self._converted(fields, table, numbers, times))
        if any(len(block.lines) for block in blocks):
            return None
        return 2, blocks[0].faults[0][1]

    def _adopted(self, fields: Fields, has_header: bool) -> _Current:
        if has_header:
            self._learned.fields, self._learned.names = fields, fields.names
        else:
            self._drop_header()
        self._header = None
        first_rows = FirstRows(fields, timed=self._options.time is not False)
        current = self._current[fields.separator == JSON] = _Current(fields, first_rows, has_header)
        return current

    def _drop_header(self) -> None:
        if self._header is not None:
            warnings.warn(
                f"{quote(self._header)} is left out: it is no header of these lines", stacklevel=1
            )

    def _held_table(self) -> tuple[Fields, Table]:
        (current,) = self._current.values()
        numbers, lines = map(list, zip(*self._held, strict=True))
        table = current.fields.table(lines, numbers, self._learned.numbers.decimal)[0]
        return current.fields, replace(table, separator=current.fields.separator)

    def _has_held_enough(self) -> bool:
        """Stacked series show once their times have come round."""
        hundreds = len(self._held) // _HELD
        if hundreds & (hundreds - 1):
            return False
        fields, table = self._held_table()
        if len(self._held) >= MOST_ROWS // 2 or fields.keys or not fields.time:
            return True
        is_coarse = any(holds_numbers(table.columns[column]) for column in fields.spare)
        return len(set(fields.times(table))) > 2 or (is_coarse and self._refined() != fields)

    def _refined(self) -> Fields:
        """Many lines can show a part of the time, such as the hour, that one cannot."""
        fields, table = self._held_table()
        if any(fields.names) and self._options.time is None and len(table) > 1:
            with suppress(ReadError):
                again = by_name(table, self._options, self._groups)
                return again if len(again.time) > len(fields.time) else fields
        return fields

    def _released(self) -> Iterator[Block]:
        if not self._held:
            return
        fields, table = self._refined(), self._held_table()[1]
        held, self._held, self._may_hold = self._held, [], False
        current = self._adopted(fields, any(fields.names))
        current.is_sure = True
        numbers, lines = map(list, zip(*held, strict=True))
        yield from self._tested(list(self._blocks(current, lines, numbers)), now=True)
        self._learned.fields = fields.knowing(table, len(table) / 2)

    def _blocks(self, current: _Current, lines: list[str], numbers: Sequence[int]) -> list[Block]:
        fields, learned = current.fields, self._learned
        table, faults = fields.table(lines, numbers, learned.numbers.decimal)
        blocks = [_only(faults), *self._converted(fields, table, learned.numbers, learned.times)]
        for block in blocks:
            self._has_rows = self._has_rows or len(block.lines) > 0
            if fields.spare and len(block.lines):
                rows = np.flatnonzero(np.isin(table.lines, block.lines))
                if len(rows) == len(block.lines):
                    ticks = None if block.times is None else time_keys(block.times)
                    current.first_rows.add(table.take(rows), block.values, ticks)
        return blocks

    def _converted(
        self, fields: Fields, table: Table, numbers: Numbers, times: Times
    ) -> Iterator[Block]:
        """Rows whose times cannot be read together are divided, until the cause stands alone."""
        if not len(table):
            return
        keys, decimal = _keys([table.columns[c] for c in fields.keys]), self._options.decimal
        index, faults = None, dict[int, str]()
        if fields.time and self._options.time is not False:
            is_open = self.seeks_dates and not self._has_rows and "time" in fields.time
            name = fields.names[fields.time["time"]] if is_open else None
            try:
                index = times.read(
                    fields.times(table), keys, lambda x: numbers.one(x, fields, decimal), name
                )
            except (ReadError, OverflowError) as error:
                if (middle := len(table) // 2) == 0:
                    cause = error.fault if isinstance(error, BadCell) else str(error)
                    yield _only(_faults(fields, table, {0: cause}))
                    return
                for rows in _apart(fields.times(table), middle):
                    yield from self._converted(fields, table.take(rows), numbers, times)
                return
        columns = []
        for column in (fields.value, *fields.extras.values()):
            values, own = numbers.read(table.columns[column], fields, decimal)
            columns.append(values)
            faults = own | faults
        lines = np.asarray(table.lines)
        if faults:
            rows = np.delete(np.arange(len(table)), list(faults))
            lines, columns = lines[rows], [values[rows] for values in columns]
            keys, index = (
                keys and [keys[row] for row in rows],
                None if index is None else index[rows],
            )
        extras = dict(zip(fields.extras, columns[1:], strict=True))
        yield Block(lines, keys, index, columns[0], extras, _faults(fields, table, faults))


def _asked(options: Options, groups: Sequence[str]) -> dict[str, Any]:
    picks = {"columns": options.columns, "extras": options.extras, "groups": groups}
    return {name: list(names) for name, names in picks.items()} | {"time": options.time}


def _damage(line: str) -> str | None:
    for sign, cause in _DAMAGE.items():
        if sign in line:
            return cause
    return None


def _apart(times: Cells, middle: int) -> list[Positions | slice]:
    """Each row that has no time by itself or, if there is none, the two halves."""
    is_time = for_each(np.array(list(map(str, times)), object), is_datum)
    if is_time.all():
        return [slice(middle), slice(middle, None)]
    strays = np.flatnonzero(~is_time).tolist()
    return [np.flatnonzero(is_time), *(slice(row, row + 1) for row in strays)]


def _keys(columns: list[Cells]) -> list[str] | None:
    if not columns:
        return None
    texts = []
    for cells in columns:
        try:
            texts.append(list(map(str.strip, cells.tolist())))
        except TypeError:  # numbers of JSON's
            texts.append(as_texts(cells).tolist())
    return texts[0] if len(texts) == 1 else list(map(key_of, zip(*texts, strict=True)))


def _faults(fields: Fields, table: Table, causes: dict[int, str]) -> list[Fault]:
    """A header that comes again is none."""
    return [
        (int(table.lines[row]), cause)
        for row, cause in causes.items()
        if not is_header(fields, [cells[row] for cells in table.columns])
    ]


def _only(faults: list[Fault]) -> Block:
    return Block(np.empty(0, np.intp), None, None, np.empty(0), {}, faults)


def _merged(blocks: list[Block]) -> list[Block]:
    """Neighbours with the same kind of time are joined. The last block has all the faults."""
    faults = sorted(fault for block in blocks for fault in block.faults)
    merged = []
    filled = (block for block in blocks if len(block.lines))
    for _, group in groupby(filled, lambda x: [] if x.times is None else [x.times.dtype]):
        first, *rest = every = list(group)
        if rest:
            first = Block(
                np.concatenate([block.lines for block in every]),
                first.keys and [key for block in every for key in block.keys or ()],
                None
                if first.times is None
                else first.times.append([x.times for x in rest if x.times is not None]),
                np.concatenate([block.values for block in every]),
                {name: np.concatenate([x.extras[name] for x in every]) for name in first.extras},
                [],
            )
        merged.append(first._replace(faults=[]))
    if faults:
        merged[-1:] = [(merged or [_only([])])[-1]._replace(faults=faults)]
    return merged


def read_history(
    source: Source, options: Options, groups: Sequence[str], spell: Spell
) -> tuple[Any, LineReader]:
    """The file's reading, or with `groups` that of each, and a reader of the lines that follow."""
    past: Any
    reader, past = (
        read_each(source, groups, options, spell) if groups else read_one(source, options, spell)
    )
    readings = [x for x in (past.values() if groups else [past]) if isinstance(x, Reading)]
    if not readings:
        return past, LineReader(options, groups)
    notes = [note for x in readings for note in x.notes if isinstance(note, Convention)]
    table, width = reader.selected, len(reader.header)
    fields = None if reader.roles is None else Fields.of(table, width, reader.roles, groups)
    cell = ""
    if fields is not None:
        is_text = table.unit == "line"
        optional = 0
        while is_text and (last := width - 1 - optional) > max(fields.used):
            if not is_empty(table.columns[last]).any():
                break
            optional += 1
        remarks = any(note.remarks for note in notes)
        fields = replace(
            fields.knowing(table, np.inf), optional=optional, remarks=remarks, of_history=is_text
        )
        cell = as_text(table.columns[fields.time["time"]][0]) if "time" in fields.time else ""
    numbers = Numbers.of(np.concatenate([x.data.to_numpy() for x in readings]), notes)
    times = Times.of(readings[0].times, cell, notes)
    learned = _Learned(_asked(options, groups), fields, reader.header, None, numbers, times)
    return past, LineReader(options, groups, learned)
