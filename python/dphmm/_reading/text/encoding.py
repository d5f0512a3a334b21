"""Bring text to one form: UTF-8 with no byte-order mark and with Unix line ends."""

import codecs
import re

from ..errors import ReadError, Refusal, quote

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_OPTION = "encoding= / --encoding"
_LONGEST_LINE = 1 << 20
_ONLY_RETURNS = re.compile(r"(?:[^\r\n]*\r){3}[^\n]")

UNDECODED = "\uffff"
"""Stands for bytes that a stream's encoding does not have. It is no character."""
codecs.register_error("dphmm.mark", lambda error: (UNDECODED, getattr(error, "end", 0)))


def to_utf8(content: bytes | str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text, and a note of its encoding if that was not UTF-8."""
    notes = []
    if isinstance(content, bytes):
        declared = encoding or _marked_encoding(content)
        if declared:
            content = _decode(content, declared)
            notes.append(f"Decoded as {declared}.")
        elif not content.isascii():
            try:
                content.decode()
            except UnicodeDecodeError:
                content = _as_code_page(content)
                notes.append(f"Not UTF-8, so decoded as Windows-1252 (change with {_OPTION}).")
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if b"\0" in data:
        raise ReadError(f"holds NUL bytes, so it is damaged, is not text, or needs {_OPTION}")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data, notes


def _as_code_page(data: bytes) -> str:
    """Code pages agree on digits and punctuation, so a wrong guess spoils only labels."""
    return data.decode("cp1252", errors="replace")


class LineDecoder:
    """The same for bytes that come in pieces. Each line is UTF-8 or Windows-1252 by itself."""

    def __init__(self, encoding: str | None) -> None:
        if encoding is not None:
            _decode(b"\0" * 4, encoding)
        self._encoding = encoding
        self._decoder: codecs.IncrementalDecoder | None = None
        self._first, self._rest = b"", ""
        self._line_end: str | None = None

    def decode(self, data: bytes, *, final: bool = False) -> list[str]:
        """The lines that are now whole."""
        if self._decoder is None:
            data = self._first = self._first + data
            if len(data) < 8 and not final and not (data.endswith(b"\n") and b"\0" not in data):
                return []
            self._decoder = self._chosen(data)
        text = self._rest + self._decoder.decode(data, final and data != b"")
        if self._line_end is None:
            self._line_end = "\r" if _ONLY_RETURNS.match(text) else "\n" if "\n" in text else None
        if self._line_end == "\r" or (final and self._line_end is None):
            text = text.replace("\r", "\n")
        whole, end, self._rest = text.rpartition("\n")
        if len(self._rest) > _LONGEST_LINE:
            raise ReadError("standard input has a line of more than a megabyte")
        if final and self._rest:
            whole, end, self._rest = text, "\n", ""
        whole += end
        lines = (whole.replace("\r\n", "\n") if "\r" in whole else whole).split("\n")[:-1]
        return lines if whole.isascii() else list(map(self._mended, lines))

    def _chosen(self, first: bytes) -> codecs.IncrementalDecoder:
        """What follows a file in UTF-16 has lost the mark that told the order of its bytes."""
        name = None if self._encoding is None else codecs.lookup(self._encoding).name
        if name in (None, "utf-16", "utf-32"):
            self._encoding = _marked_encoding(first)
        errors = "surrogateescape" if self._encoding is None else "dphmm.mark"
        return codecs.getincrementaldecoder(self._encoding or "utf-8")(errors)

    def _mended(self, line: str) -> str:
        try:
            line.encode()
        except UnicodeEncodeError:
            line = _as_code_page(line.encode(errors="surrogateescape"))
        return line.lstrip("\ufeff")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    for encoding in ("UTF-32-LE", "UTF-32-BE"):
        if data[:8].decode(encoding, errors="replace").isascii() and data[:8].count(0) == 6:
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0) * 10:
            return encoding
    return None


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        message = f"line {line} is not {encoding}; name the right {_OPTION}"
    except (LookupError, UnicodeError):
        message = f"{quote(encoding)} is not a known encoding of files ({_OPTION})"
    raise Refusal(message, sure=True, encoding=None)
