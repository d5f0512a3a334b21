"""Numbers as people write them, and the marks for a missing one."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import DECIMAL, ReadError, quote
from .table import Cells, Place, as_text, is_numeric, labels

MISSING = frozenset(
    {"", ".", "..", "...", ":", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "\N{HORIZONTAL ELLIPSIS}"}
    | {"?", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "-nan", "nd", "null", "none", "\\n"}
)
DECIMAL_COMMA = "Read with a decimal comma."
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
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.IGNORECASE)


class Number(NamedTuple):
    """A cell taken apart, before its decimal mark is known."""

    sign: str
    digits: str
    exponent: str
    marks: str  # the decimal marks under which the digits are valid
    unit: str = ""
    accounting: bool = False

    def under(self, mark: str) -> float:
        digits = self.digits.replace(" ", "").replace("'", "")
        digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
        return float(self.sign + digits + self.exponent)

    @property
    def punctuated(self) -> bool:
        return "." in self.digits or "," in self.digits


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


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


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some of these cells allow only it and none allows only the other."""
    marks = {number.marks for number in map(split_number, cells) if number} - {".,"}
    return marks.pop() if len(marks) == 1 else None


def usual_mark(separator: str) -> str:
    return "," if separator == ";" else "."


def assumed_mark(mark: str, cell: str) -> str:
    return f"Took the {mark!r} in {quote(cell)} as a decimal mark."


class NumberStyle(NamedTuple):
    """What is known about decimal marks apart from the cells being read."""

    decimal: str | None
    separator: str
    elsewhere: Callable[[], str | None]  # the mark that the rest of the file shows


def parse_numbers(
    cells: Cells, place: Place, style: NumberStyle, notes: list[str]
) -> NDArray[np.floating[Any]]:
    """Cells as floats, NaN where missing. Floats are passed through without a copy."""
    if is_numeric(cells):
        values = np.asarray(cells, dtype=None if cells.dtype in ("f4", "f8") else np.float64)
    else:
        codes, texts = labels(cells)
        parsed = _parse_texts(texts, lambda i: place(int(np.argmax(codes == i))), style, notes)
        values = parsed[codes]
    infinite = np.isinf(values)
    if infinite.any():
        row = int(infinite.argmax())
        raise ReadError(f"{place(row)}: {quote(as_text(cells[row]))} is not a finite number")
    return values


def _parse_texts(
    texts: list[str], place: Place, style: NumberStyle, notes: list[str]
) -> NDArray[np.float64]:
    numbers: dict[int, Number] = {}
    for i, text in enumerate(texts):
        if number := split_number(text):
            numbers[i] = number
        elif not is_missing(text):
            raise ReadError(
                f"{place(i)}: {quote(text)} is not a number; correct it, or empty it if missing"
            )
    mark = style.decimal or _choose_mark(numbers, texts, place, style, notes)
    unit = next((number.unit for number in numbers.values() if number.unit), "")
    values = np.full(len(texts), np.nan)
    for i, number in numbers.items():
        if mark not in number.marks:
            cause = "as was asked for" if style.decimal else "like the numbers above it"
            raise ReadError(
                f"{place(i)}: {quote(texts[i])} does not have the decimal mark {mark!r}, {cause}; "
                f"correct it, or pass {DECIMAL}"
            )
        values[i] = number.under(mark)
        # A bare 0.5 among percentages may mean either 0.5% or 50%.
        if number.unit != unit and (number.unit or (unit == "%" and values[i] != 0)):
            raise ReadError(f"{place(i)}: {quote(texts[i])} is not in {unit}, as other values are")
    if mark == "," and any("," in number.digits for number in numbers.values()):
        notes.append(DECIMAL_COMMA)
    if any(("," if mark == "." else ".") in number.digits for number in numbers.values()):
        notes.append(f"Read with {',' if mark == '.' else '.'!r} between thousands.")
    if unit:
        notes.append(f"Values are in {unit}.")
    if any(number.accounting for number in numbers.values()):
        notes.append("Numbers in brackets or with a trailing minus are negative.")
    return values


def _choose_mark(
    numbers: dict[int, Number], texts: list[str], place: Place, style: NumberStyle, notes: list[str]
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
        notes.append(assumed_mark(usual, texts[doubtful]))
        return usual
    raise ReadError(
        f"{place(doubtful)}: {quote(texts[doubtful])} may have a decimal mark or a thousands "
        f"separator; name the decimal mark with {DECIMAL}"
    )
