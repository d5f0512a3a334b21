"""The spellings of a number, one cell at a time."""

import re
from collections.abc import Iterable
from typing import NamedTuple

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
