"""JSON that a script assigns to a variable, as a web page keeps its data."""

import re

_ASSIGNMENT = re.compile(
    rb"\s*(?://.*\n\s*)*(?:export +)?(?:(?:var|let|const) +)?"
    rb"""[A-Za-z_$][\w$.]*(?:\[["'][^"'\n]*["']\])*\s*=\s*(?=[\[{])"""
)
_TITLE = re.compile(rb"[^\n]*[\]}][^\n\[{,]*\n\s*(?=\S)")


def assigned_value(text: bytes) -> bytes | None:
    """The text with the assignment blanked out, so that a fault keeps its line and its place."""
    if not (assignment := _ASSIGNMENT.match(text)):
        return None
    # A line such as "range = [0, 5]" may be the title of a table.
    if line := _TITLE.match(text, assignment.end()):
        opened, closed = (sum(map(line[0].count, marks)) for marks in (b"[{", b"]}"))
        if opened == closed and not _ASSIGNMENT.match(text, line.end()):
            return None
    value = text[assignment.end() :].rstrip().removesuffix(b";")
    return re.sub(rb"[^\n]", b" ", assignment[0]) + value
