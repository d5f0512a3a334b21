"""The spellings of a number, and a column of them as floats."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import DECIMAL, BadCell, Convention, ReadError, Refusal, listing, option, quote
from .gaps import is_missing, stand_ins, taken_as_missing
from .table import Cells, Distinct, Place, as_text, fold, is_numeric

_WORDS = {"true": "1", "false": "0"}
_TYPOGRAPHY = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
    **dict.fromkeys((0xA0, 0x2009, 0x202F), ord(" ")),
    **dict.fromkeys((0x2013, 0x2212), ord("-")),
    0x2019: ord("'"),
}
_SHAPE = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?)(?P<before>[$€£¥]?) ?(?P<late_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.])?)(?P<exponent>[eE][-+]?\d+)?"
    r" ?(?P<after>[%$€£¥]?)(?P<minus>-?)(?(open)\))",
    re.ASCII,
)
# Digits that are valid under each decimal mark. Groups of two are the Indian lakh and crore.
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])(?:(?:\d{{3}}\1)*|(?:\d\d\1)*)\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = re.compile(r"-?\d+(?:\.(?:\d{1,2}|\d{4,}))?", re.ASCII)
_SPAN = re.compile(r"\d{1,6}(?::[0-5]\d){1,2}(?:[.,]\d+)?", re.ASCII)  # 5:06 or 1:02:03.5
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)

POWERS = {"k": 3, "K": 3, "M": 6, "mn": 6, "B": 9, "bn": 9, "T": 12}
FLAG = re.compile(
    r" ?(?:[*#†‡]+|\([A-Za-z]{1,2}\)|\[[A-Za-z]{1,2}\]|[eprEPR])| [bcdefpruz]{1,3}"
    r"|(?i: \(?(?:provisional|preliminary|estimated?|revised)\)?)"
)
_SYMBOL = (
    r"(?:[kKMGmµuchn]?(?:Wh|Hz|Pa|i?B|bar|mol|bps|[mgslLWVAJS])|[°º]? ?[CFK]|°|%|pp[mb]|USD|EUR"
    r"|(?i:deg(?:rees)?[ _]?[a-z]?|volts?|met(?:er|re)s?|sec(?:ond)?s?|min(?:ute)?s?|h|hr|hours?"
    r"|days?|ft|in|n?mi|mph|kts?|knots|cfs|psi|rpm|dB|lux|percent))(?:\^?-?[123]|[²³])?"
)
UNIT = re.compile(rf"{_SYMBOL}(?:[ /·*]{_SYMBOL}){{0,3}}")
_TAIL = re.compile(r"(.{0,40}?\d%?)( ?[^\d\s.,'%][^\d]{0,20}[23]?)", re.ASCII)
# More distinct bad cells than this are not marks for a gap: the column is of another kind.
_MOST_MARKS = 6
# A suffix that puts a value this many powers of ten from all others is more likely a flag.
_WIDEST_GAP = 5


class Number(NamedTuple):
    """A cell taken apart, before its decimal mark is known."""

    sign: str
    digits: str
    exponent: str
    marks: str  # the decimal marks under which the digits are valid
    unit: str = ""
    accounting: bool = False
    tail: str = ""  # a suffix, a flag, a unit or a word, with the space before it

    def under(self, mark: str) -> float:
        digits = self.digits.replace(" ", "").replace("'", "")
        digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
        return float(self.sign + digits + self.exponent)

    @property
    def punctuated(self) -> bool:
        return "." in self.digits or "," in self.digits


def split_number(cell: str) -> Number | None:
    if _PLAIN.fullmatch(cell):
        return Number("", cell, "", "." if "." in cell else ".,")
    if _INFINITE.fullmatch(cell):
        return Number("", "inf", "", ".,")
    shape = _SHAPE.fullmatch(_WORDS.get(cell.lower()) or cell.translate(_TYPOGRAPHY))
    if not shape:
        return None
    signs = (shape["open"] or "") + shape["sign"] + shape["late_sign"] + shape["minus"]
    digits, exponent = shape["digits"], shape["exponent"] or ""
    marks = "".join(mark for mark, valid in _DIGITS.items() if valid.fullmatch(digits))
    if exponent:
        marks = "".join(mark for mark in marks if mark in digits) or marks
    if len(signs) > 1 or not marks:
        return None
    sign = "" if signs in ("", "+") else "-"
    accounting = bool(shape["open"] or shape["minus"])
    return Number(sign, digits, exponent, marks, shape["before"] + shape["after"], accounting)


def split_tailed(cell: str) -> Number | None:
    """A number with something after it, as in 433.2K, 9.1* or 12 ms."""
    parts = _TAIL.fullmatch(cell.translate(_TYPOGRAPHY))
    number = parts and split_number(parts[1])
    if not parts or not number or (number.exponent and parts[2].strip() in POWERS):
        return None
    return number._replace(tail=parts[2]) if parts[2][0] == " " or _is_known(parts[2]) else None


def is_marked(cell: str) -> bool:
    number = split_tailed(cell)
    return number is not None and _is_known(number.tail)


def _is_known(tail: str) -> bool:
    return bool(tail.strip() in POWERS or FLAG.fullmatch(tail) or UNIT.fullmatch(tail.strip()))


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some of these cells allow only it and none allows only the other."""
    marks = {number.marks for number in map(split_number, cells) if number} - {".,"}
    return marks.pop() if len(marks) == 1 else None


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
    units: Sequence[str] | None = None  # all that there are, if these cells are only some


def parse_numbers(
    cells: Cells, place: Place, style: NumberStyle, notes: list[str]
) -> NDArray[np.floating[Any]]:
    """Cells as floats, NaN where missing. Floats are passed through without a copy."""
    if is_numeric(cells):
        values = np.asarray(cells, dtype=None if cells.dtype in ("f4", "f8") else np.float64)
    else:
        column = Distinct(cells, place)
        values = _parse_texts(column, style, notes)[column.codes]
    values = without_codes(values, style, notes)
    infinite = np.isinf(values)
    if infinite.any():
        row = int(infinite.argmax())
        raise _bad_cells(place(row), [as_text(cells[row])], "is not a finite number")
    return values


def without_codes(values: NDArray[Any], style: NumberStyle, notes: list[str]) -> NDArray[Any]:
    """NaN for each number that was said to mark a gap."""
    for code in style.missing:
        if number := split_number(code):
            mark = style.decimal if style.decimal and style.decimal in number.marks else None
            with np.errstate(over="ignore"):
                coded = values == values.dtype.type(number.under(mark or number.marks[0]))
            if coded.any():
                values = np.where(coded, np.nan, values)
                notes.append(taken_as_missing(code, int(coded.sum())))
    return values


def _refuse(column: Distinct, bad: list[int], cause: str) -> ReadError:
    return _bad_cells(column.place(bad[0]), [column.texts[i] for i in bad], cause)


def _bad_cells(place: str, texts: list[str], cause: str) -> ReadError:
    fault = f"{place}: {quote(texts[0])} {cause}"
    if len(texts) > _MOST_MARKS:
        return BadCell(f"{fault}, like {len(texts) - 1:,} other cells", "correct them")
    also = f" (likewise {listing(texts[1:])})" if texts[1:] else ""
    other = f"leave it out with {option('missing', texts[0])}"
    return BadCell(fault + also, "correct it", other, missing=texts)


def _parse_texts(column: Distinct, style: NumberStyle, notes: list[str]) -> NDArray[np.float64]:
    numbers = _split(column, style.missing, notes)
    suffixed = _settle_tails(numbers, style.units, notes)
    mark = style.decimal or _choose_mark(numbers, column, style, notes)
    if bad := [i for i, number in numbers.items() if mark not in number.marks]:
        cause = f"does not have the decimal mark {mark!r}"
        if style.decimal is None:
            raise _refuse(column, bad, f"{cause}, like the numbers above it")
        raise Refusal(
            f"{column.place(bad[0])}: {quote(column.texts[bad[0]])} {cause}, as was asked for; "
            f"correct it, or pass {DECIMAL}",
            sure=True,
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
                raise _refuse(column, alike, f"is in {quote(unit)}, unlike other values")
            raise _refuse(column, bad, f"is not in {quote(unit)[1:-1]}, as other values are")
    if suffixed:
        _check_suffixes(values, suffixed, column)
    if mark == "," and any("," in number.digits for number in numbers.values()):
        notes.append(Convention.of_decimal_comma())
    if any(("," if mark == "." else ".") in number.digits for number in numbers.values()):
        notes.append(
            Convention(
                f"Read with {',' if mark == '.' else '.'!r} between thousands.", decimal=mark
            )
        )
    if unit:
        notes.append(Convention(f"Values are in {unit}.", unit=unit))
    if any(number.accounting for number in numbers.values()):
        notes.append("Numbers in brackets or with a trailing minus are negative.")
    return values


def _split(column: Distinct, missing: Sequence[str], notes: list[str]) -> dict[int, Number]:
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
    if not numbers and (spans := [i for i, text in strays.items() if _SPAN.fullmatch(text)]):
        numbers = {i: _as_span(strays.pop(i)) for i in spans}
        shown = column.texts[spans[0]]
        notes.append(
            f"Read durations in their last unit: {quote(shown)} is {numbers[spans[0]].digits}."
        )
    gaps = stand_ins({text: column.counts[i] for i, text in strays.items()}) if numbers else []
    if len(strays) > 1 and not numbers:
        first = min(strays)
        raise BadCell(
            f"{column.place(first)}: {quote(strays[first])} is not a number, nor is any other cell",
            "name another column= / --column, fit its words with --model categorical",
            "count the rows with --resample and --aggregate count",
        )
    if bad := [i for i, text in strays.items() if text not in gaps]:
        raise _refuse(column, bad, "is not a number")
    notes += [taken_as_missing(text, column.counts[i]) for i, text in strays.items()]
    return numbers


def _as_span(text: str) -> Number:
    whole, mark, fraction = text.replace(",", ".").partition(".")
    total = sum(int(part) * 60**i for i, part in enumerate(reversed(whole.split(":"))))
    return Number("", f"{total}{mark}{fraction}", "", "." if mark else ".,")


def _settle_tails(
    numbers: dict[int, Number], units: Sequence[str] | None, notes: list[str]
) -> list[int]:
    """Make a power of ten or a unit of each tail, or drop it as a flag. Returns the first kind."""
    tailed = {i: number for i, number in numbers.items() if number.tail}
    tails = {number.tail for number in tailed.values()}
    flags = set(filter(FLAG.fullmatch, tails))
    powers = {tail: POWERS[tail.strip()] for tail in tails if tail.strip() in POWERS}
    may_be_unit = units is None or any(tail.strip() in units for tail in tails)
    if may_be_unit and len(tailed) == len(numbers) and tails in ({" K"}, {" B"}, {" T"}):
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


def _check_suffixes(values: NDArray[np.float64], suffixed: list[int], column: Distinct) -> None:
    sizes = np.sort(np.log10(np.abs(values[np.isfinite(values) & (values != 0)])))
    gaps = np.flatnonzero(np.diff(sizes) > _WIDEST_GAP)
    if len(gaps) and (far := [i for i in suffixed if abs(values[i]) > 10 ** (sizes[gaps[0]] + 1)]):
        raise _refuse(column, far, "has a letter that would put it far above the other values")


def _choose_mark(
    numbers: dict[int, Number], column: Distinct, style: NumberStyle, notes: list[str]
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
