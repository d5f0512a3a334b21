"""A column of cells as floats."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import DECIMAL, ReadError, Refusal, listing, option, quote
from .gaps import is_missing, stand_ins, taken_as_missing
from .numerals import FLAG, POWERS, Number, split_number, split_tailed
from .table import Cells, Place, as_text, fold, is_numeric, labels

DECIMAL_COMMA = "Read with a decimal comma."
# More distinct bad cells than this are not marks for a gap: the column is of another kind.
_MOST_MARKS = 6
# A suffix that puts a value this many powers of ten from all others is more likely a flag.
_WIDEST_GAP = 5


def usual_mark(separator: str) -> str:
    return "," if separator == ";" else "."


def assumed_mark(mark: str, cell: str) -> str:
    return f"Took the {mark!r} in {quote(cell)} as a decimal mark."


class NumberStyle(NamedTuple):
    """What is known about numbers apart from the cells being read."""

    decimal: str | None
    separator: str
    elsewhere: Callable[[], str | None]  # the mark that the rest of the file shows
    missing: Sequence[str] = ()


def parse_numbers(
    cells: Cells, place: Place, style: NumberStyle, notes: list[str]
) -> NDArray[np.floating[Any]]:
    """Cells as floats, NaN where missing. Floats are passed through without a copy."""
    if is_numeric(cells):
        values = np.asarray(cells, dtype=None if cells.dtype in ("f4", "f8") else np.float64)
    else:
        codes, texts = labels(cells)
        column = _Texts(texts, np.bincount(codes), lambda i: place(int(np.argmax(codes == i))))
        values = _parse_texts(column, style, notes)[codes]
    for code in style.missing:
        if number := split_number(code):
            mark = style.decimal if style.decimal and style.decimal in number.marks else None
            with np.errstate(over="ignore"):
                coded = values == values.dtype.type(number.under(mark or number.marks[0]))
            if coded.any():
                values = np.where(coded, np.nan, values)
                notes.append(taken_as_missing(code, int(coded.sum())))
    infinite = np.isinf(values)
    if infinite.any():
        row = int(infinite.argmax())
        raise _bad_cells(place(row), [as_text(cells[row])], "is not a finite number")
    return values


class _Texts(NamedTuple):
    """A column's distinct cells."""

    texts: list[str]
    counts: NDArray[np.intp]
    place: Place

    def refuse(self, bad: list[int], cause: str) -> ReadError:
        return _bad_cells(self.place(bad[0]), [self.texts[i] for i in bad], cause)


def _bad_cells(place: str, texts: list[str], cause: str) -> ReadError:
    fault = f"{place}: {quote(texts[0])} {cause}"
    if len(texts) > _MOST_MARKS:
        return ReadError(f"{fault}, like {len(texts) - 1:,} other cells; correct them")
    also = f" (likewise {listing(texts[1:])})" if texts[1:] else ""
    remedy = f"correct it, or leave it out with {option('missing', texts[0])}"
    return Refusal(f"{fault}{also}; {remedy}", missing=texts)


def _parse_texts(column: _Texts, style: NumberStyle, notes: list[str]) -> NDArray[np.float64]:
    numbers = _split(column, style.missing, notes)
    suffixed = _settle_tails(numbers, notes)
    mark = style.decimal or _choose_mark(numbers, column, style, notes)
    if bad := [i for i, number in numbers.items() if mark not in number.marks]:
        cause = f"does not have the decimal mark {mark!r}"
        if style.decimal is None:
            raise column.refuse(bad, f"{cause}, like the numbers above it")
        raise Refusal(
            f"{column.place(bad[0])}: {quote(column.texts[bad[0]])} {cause}, as was asked for; "
            f"correct it, or pass {DECIMAL}",
            decimal=numbers[bad[0]].marks,
        )
    values = np.full(len(column.texts), np.nan)
    values[list(numbers)] = [number.under(mark) for number in numbers.values()]
    if unit := next((number.unit for number in numbers.values() if number.unit), ""):
        # A bare 0.5 among percentages may mean either 0.5% or 50%.
        optional = unit in "$€£¥"
        others = [i for i, number in numbers.items() if number.unit != unit]
        if bad := [i for i in others if numbers[i].unit or not (optional or values[i] == 0)]:
            alike = [i for i, number in numbers.items() if number.unit == unit]
            if column.counts[alike].sum() < column.counts[bad].sum():
                raise column.refuse(alike, f"is in {quote(unit)}, unlike other values")
            raise column.refuse(bad, f"is not in {quote(unit)[1:-1]}, as other values are")
    if suffixed:
        _check_suffixes(values, suffixed, column)
    if mark == "," and any("," in number.digits for number in numbers.values()):
        notes.append(DECIMAL_COMMA)
    if any(("," if mark == "." else ".") in number.digits for number in numbers.values()):
        notes.append(f"Read with {',' if mark == '.' else '.'!r} between thousands.")
    if unit:
        notes.append(f"Values are in {unit}.")
    if any(number.accounting for number in numbers.values()):
        notes.append("Numbers in brackets or with a trailing minus are negative.")
    return values


def _split(column: _Texts, missing: Sequence[str], notes: list[str]) -> dict[int, Number]:
    """The cells that are numbers. All others must stand for a missing one."""
    asked = set(map(fold, missing))
    numbers: dict[int, Number] = {}
    strays: dict[int, str] = {}
    for i, text in enumerate(column.texts):
        if asked and fold(text) in asked:
            notes.append(taken_as_missing(text, column.counts[i]))
        elif number := split_number(text) or split_tailed(text):
            numbers[i] = number
        elif not is_missing(text):
            strays[i] = text
    gaps = stand_ins({text: column.counts[i] for i, text in strays.items()}) if numbers else []
    if len(strays) > 1 and not numbers:
        first = min(strays)
        raise ReadError(
            f"{column.place(first)}: {quote(strays[first])} is not a number, nor is any other "
            "cell; name another column= / --column, "
            "or count the rows with --resample and --aggregate count"
        )
    if bad := [i for i, text in strays.items() if text not in gaps]:
        raise column.refuse(bad, "is not a number")
    notes += [taken_as_missing(text, column.counts[i]) for i, text in strays.items()]
    return numbers


def _settle_tails(numbers: dict[int, Number], notes: list[str]) -> list[int]:
    """Make a power of ten or a unit of each tail, or drop it as a flag. Returns the first kind."""
    tailed = {i: number for i, number in numbers.items() if number.tail}
    tails = {number.tail for number in tailed.values()}
    flags = set(filter(FLAG.fullmatch, tails))
    powers = {tail: POWERS[tail.strip()] for tail in tails if tail.strip() in POWERS}
    if len(tailed) == len(numbers) and tails in ({" K"}, {" B"}, {" T"}):
        powers = {}  # kelvins, bytes and tonnes
    for i, number in tailed.items():
        if number.tail in powers:
            numbers[i] = number._replace(exponent=f"e{powers[number.tail]}")
        elif number.tail not in flags:
            numbers[i] = number._replace(unit=number.unit + number.tail.strip())
    if powers:
        ladder = sorted({(power, tail.strip()) for tail, power in powers.items()})
        notes.append(f"Read {', '.join(f'{tail} as {10**power:,}' for power, tail in ladder)}.")
    if flags:
        notes.append(f"Ignored {listing(sorted(flags))} after numbers.")
    return [i for i, number in tailed.items() if number.tail in powers]


def _check_suffixes(values: NDArray[np.float64], suffixed: list[int], column: _Texts) -> None:
    sizes = np.sort(np.log10(np.abs(values[np.isfinite(values) & (values != 0)])))
    gaps = np.flatnonzero(np.diff(sizes) > _WIDEST_GAP)
    if len(gaps) and (far := [i for i in suffixed if abs(values[i]) > 10 ** (sizes[gaps[0]] + 1)]):
        raise column.refuse(far, "has a letter that would put it far above the other values")


def _choose_mark(
    numbers: dict[int, Number], column: _Texts, style: NumberStyle, notes: list[str]
) -> str:
    for number in numbers.values():
        if len(number.marks) == 1:
            return number.marks
    doubtful = next((i for i, number in numbers.items() if number.punctuated), None)
    if doubtful is None:
        return "."
    # Every mark in the column is followed by three digits, as in 1.234.
    if shown := style.elsewhere():
        return shown
    if style.separator == ",":
        return "."
    # Three decimals throughout are a format; 987 beside 1.234 suggests thousands.
    usual = usual_mark(style.separator)
    if all(usual in number.digits for number in numbers.values()):
        notes.append(assumed_mark(usual, column.texts[doubtful]))
        return usual
    raise Refusal(
        f"{column.place(doubtful)}: {quote(column.texts[doubtful])} may have a decimal mark or a "
        f"thousands separator; name the decimal mark with {DECIMAL}",
        decimal="," if "." in numbers[doubtful].digits else ".",
    )
