"""Read a file or, failing that, find out by trying all the options that it needs."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

from . import rows
from .errors import UNSAVED, Doubt, ReadError, Refusal, quote
from .options import Options, Source, Spell
from .series import Draft, Reader, Reading
from .sources import File, source_name

_MOST_ATTEMPTS = 10
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Outcome(Generic[_Result]):
    """`result` is None if no options were found that work."""

    result: _Result | None
    options: Options
    faults: list[str]  # of the options first given
    cause: BaseException | None = None

    def error(self, source: Source, spell: Spell) -> ReadError:
        message = ". Then: ".join(self.faults)
        way = "" if self.result is None else f". Try: {spell(self.options)}"
        return ReadError(f"{source_name(source)}: {message}{way}")


def attempt(
    read: Callable[[Options], tuple[_Result, list[Doubt]]], options: Options
) -> Outcome[_Result]:
    """Take the likeliest way out of each refusal, until the file reads."""
    faults: list[str] = []
    tried = [options]
    while True:
        try:
            result, doubts = read(tried[-1])
        except ReadError as error:
            faults.append(_explained(error))
            amended = tried[-1].amended(error.fix) if isinstance(error, Refusal) else None
            if (
                amended is None
                or amended in tried
                or len(tried) > _MOST_ATTEMPTS
                or UNSAVED in str(error)
            ):
                return Outcome(None, tried[-1], list(dict.fromkeys(faults)), error.__cause__)
        else:
            doubt = next(
                (d for d in doubts if d.fix and tried[-1].amended(d.fix) not in tried), None
            )
            if not faults or doubt is None:
                return Outcome(result, tried[-1], faults)
            faults.append(doubt[0].lower() + doubt[1:-1])
            amended = tried[-1].amended(doubt.fix)
        tried.append(amended)


def _explained(error: ReadError) -> str:
    if UNSAVED not in str(error):
        return str(error)
    return (
        f"{str(error).partition('; ')[0]}; {UNSAVED} stands for a formula with no saved "
        "value: open the workbook in a spreadsheet program, and save it"
    )


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Begin each error with the file's name."""
    try:
        yield
    except ReadError as error:
        raise ReadError(f"{source_name(source)}: {_explained(error)}") from error.__cause__


def _insist(
    source: Source,
    options: Options,
    spell: Spell,
    groups: Sequence[str],
    read: Callable[[Reader], tuple[_Result, list[Doubt]]],
) -> _Result:
    with naming(source):
        file = File(source)
    name = source_name(source)
    outcome = attempt(
        lambda tried: read(Reader.of(file.table(tried), name, tried, groups)), options
    )
    if outcome.faults or outcome.result is None:
        raise outcome.error(source, spell) from outcome.cause
    return outcome.result


def read_selected(reader: Reader) -> tuple[Draft, list[Doubt]]:
    draft = reader.read(reader.selected)
    return draft, draft.doubts


def read_one(source: Source, options: Options, spell: Spell) -> Reading:
    draft = _insist(source, options, spell, (), read_selected)
    for doubt in draft.doubts:
        warnings.warn(f"{source_name(source)}: {doubt}", UserWarning, stacklevel=4)
    return draft.reading


def read_each(
    source: Source, groups: Sequence[str], options: Options, spell: Spell
) -> dict[str, Reading | ReadError]:
    def read(reader: Reader) -> tuple[dict[str, Draft | ReadError], list[Doubt]]:
        drafts: dict[str, Draft | ReadError] = {}
        columns = list(dict.fromkeys(map(reader.selected.find, groups)))
        for key, members in rows.split(reader.selected, columns):
            try:
                drafts[key] = reader.read(members)
            except ReadError as error:
                drafts[key] = error
        first = next(iter(drafts.values()))
        if isinstance(first, Refusal) and not any(isinstance(x, Draft) for x in drafts.values()):
            raise first
        return drafts, []

    name = source_name(source)
    readings: dict[str, Reading | ReadError] = {}
    doubts: dict[str, str] = {}
    for key, draft in _insist(source, options, spell, groups, read).items():
        if isinstance(draft, ReadError):
            readings[key] = ReadError(f"{name}: {_explained(draft)}")
        else:
            readings[key] = draft.reading
            doubts |= {key: " ".join(draft.doubts)} if draft.doubts else {}
    if doubts:
        key, doubt = next(iter(doubts.items()))
        more = f" So too in {len(doubts) - 1:,} more." if len(doubts) > 1 else ""
        warnings.warn(f"{name}, group {quote(key)}: {doubt}{more}", UserWarning, stacklevel=3)
    return readings
