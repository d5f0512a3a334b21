"""Read a file or, failing that, find out by trying all the options that it needs."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from .cells.kinds import holds_years, is_time_name
from .cells.table import is_numeric
from .errors import UNSAVED, BadCell, ReadError, Refusal, quote
from .formats.sources import File
from .options import Options, Reading, Source, Spell
from .selection import rows
from .selection.axis import SORTED
from .series import Reader

_MOST_ATTEMPTS = 10
_LONGEST = 400  # characters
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
    """Take the likeliest way out of each refusal, until the file reads.

    The error ends in a command only if every step was sure, and led to a plain series.
    """
    faults: list[str] = []
    tried, sure = [options], True
    while True:
        try:
            reader = Reader.of(file.table(tried[-1], groups), file.name, tried[-1], groups)
            result = read(reader)
        except ReadError as error:
            faults.append(_explained(error))
            fix = error.fix if isinstance(error, Refusal) and UNSAVED not in str(error) else {}
            sure = sure and isinstance(error, Refusal) and error.sure
            amended = tried[-1].amended(fix)
            if not fix or amended in tried or len(tried) > _MOST_ATTEMPTS:
                failure = _refusal(file, faults)
                failure.__cause__ = error.__cause__
                return Outcome(tried[-1], failure)
        else:
            if not faults:
                return Outcome(options, None, (reader, result))
            readings = list(result.values()) if isinstance(result, dict) else [result]
            sure = sure and all(_is_plain(reading, options) for reading in readings)
            doubts = result.doubts if isinstance(result, Reading) else []
            faults += [doubt[0].lower() + doubt[1:-1] for doubt in doubts[:1]]
            failure = _refusal(file, faults, spell(tried[-1]) if sure else "")
            return Outcome(tried[-1], failure, (reader, result))
        tried.append(amended)


def _is_plain(reading: object, given: Options) -> bool:
    """Whether it raised no doubt, and has times that were in order or an order that was given."""
    if not isinstance(reading, Reading) or reading.doubts:
        return False
    if given.time is not None or given.label is not None:
        return True
    if (times := reading.times) is None or any(x.startswith(SORTED) for x in reading.notes):
        return False
    name = str(times.name)
    return not is_numeric(times) or holds_years(times) or (is_time_name(name) and name != "index")


def _refusal(file: File, faults: list[str], command: str = "") -> ReadError:
    """A command follows only a message that has room to explain all of it."""
    message, *later = dict.fromkeys(faults)
    for fault in later:
        if len(message) + len(fault) > _LONGEST:
            return ReadError(f"{file.name}: {message}. There is more to settle after that")
        message += f". Then: {fault}"
    ending = f". Try: {command}" if 0 < len(command) <= _LONGEST else ""
    return ReadError(f"{file.name}: {message}{ending}")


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
        if len(errors) == len(readings) and isinstance(errors[0], Refusal):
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
