"""Bring text to one form: UTF-8 with no byte-order mark and with Unix line ends."""

import codecs

from ..errors import ReadError, Refusal, quote

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_OPTION = "encoding= / --encoding"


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
                # Code pages agree on digits and punctuation, so a wrong guess spoils only labels.
                content = content.decode("cp1252", errors="replace")
                notes.append(f"Not UTF-8, so decoded as Windows-1252 (change with {_OPTION}).")
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if b"\0" in data:
        raise ReadError(f"holds NUL bytes, so it is damaged, is not text, or needs {_OPTION}")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data, notes


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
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
    raise Refusal(message, encoding=None)
