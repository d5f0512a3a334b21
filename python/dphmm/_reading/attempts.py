"""Read a file or, failing that, find out by trying all the options that it needs."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from .errors import UNSAVED, BadCell, ReadError, Refusal, quote
from .formats.sources import File
from .options import Options, Reading, Source, Spell
from .selection import rows
from .series import Reader

_MOST_ATTEMPTS = 10
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Outcome(Generic[_Result]):
    options: Options  # the last that were tried
    error: ReadError | None  # of those first given
    success: tuple[Reader, _Result] | None = None

    def result(self) -> tuple[Reader, _Result]:
        """Only under the options first given."""
        if self.error is not None:
            raise self.error
        assert self.success is not None
        return self.success


def attempt(
    file: File,
    options: Options,
    spell: Spell,
    read: Callable[[Reader], _Result],
    groups: Sequence[str] = (),
) -> Outcome[_Result]:
    """Take the likeliest way out of each refusal, until the file reads."""
    faults: list[str] = []
    tried = [options]
    while True:
        try:
            reader = Reader.of(file.table(tried[-1], groups), file.name, tried[-1], groups)
            result = read(reader)
        except ReadError as error:
            faults.append(_explained(error))
            fix = error.fix if isinstance(error, Refusal) and UNSAVED not in str(error) else {}
            amended = tried[-1].amended(fix)
            if not fix or amended in tried or len(tried) > _MOST_ATTEMPTS:
                failure = ReadError(f"{file.name}: {'. Then: '.join(dict.fromkeys(faults))}")
                failure.__cause__ = error.__cause__
                return Outcome(tried[-1], failure)
        else:
            if not faults:
                return Outcome(options, None, (reader, result))
            doubts = result.doubts if isinstance(result, Reading) else []
            doubt = next(
                (d for d in doubts if d.fix and tried[-1].amended(d.fix) not in tried), None
            )
            if doubt is None:
                message = f"{file.name}: {'. Then: '.join(faults)}. Try: {spell(tried[-1])}"
                return Outcome(tried[-1], ReadError(message), (reader, result))
            faults.append(doubt[0].lower() + doubt[1:-1])
            amended = tried[-1].amended(doubt.fix)
        tried.append(amended)


def _explained(error: ReadError) -> str:
    if UNSAVED not in str(error):
        return str(error)
    return (
        f"{error.fault if isinstance(error, BadCell) else error}; {UNSAVED} stands for a formula "
        "with no saved value: open the workbook in a spreadsheet program, and save it"
    )


def read_one(source: Source, options: Options, spell: Spell) -> tuple[Reader, Reading]:
    file = File(source)
    reader, reading = attempt(file, options, spell, Reader.read).result()
    for doubt in reading.doubts:
        warnings.warn(f"{file.name}: {doubt}", UserWarning, stacklevel=4)
    return reader, reading


def read_each(
    source: Source, groups: Sequence[str], options: Options, spell: Spell
) -> tuple[Reader, dict[str, Reading | ReadError]]:
    def read(reader: Reader) -> dict[str, Reading | ReadError]:
        readings: dict[str, Reading | ReadError] = {}
        errors = []
        columns = list(dict.fromkeys(map(reader.selected.find, groups)))
        for key, members in rows.split(reader.selected, columns):
            try:
                readings[key] = reader.read(members)
            except ReadError as error:
                readings[key] = ReadError(f"{file.name}: {_explained(error)}")
                errors.append(error)
        if len(errors) == len(readings) and isinstance(errors[0], Refusal) and errors[0].fix:
            raise errors[0]
        return readings

    file = File(source)
    reader, readings = attempt(file, options, spell, read, groups).result()
    doubts = {key: x.doubts for key, x in readings.items() if isinstance(x, Reading) and x.doubts}
    if doubts:
        key, more = next(iter(doubts)), len(doubts) - 1
        doubt = " ".join(doubts[key]) + (f" So too in {more:,} more." if more else "")
        warnings.warn(f"{file.name}, group {quote(key)}: {doubt}", UserWarning, stacklevel=3)
    return reader, readings
