"""From a path or a stream to a table: decompress, and recognise the format by its first bytes."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from dphmm._base import paths

from ..cells.table import Table
from ..errors import ReadError, Refusal, damaged
from ..layout.split_rows import marked_out
from ..options import Options, Source
from ..text.delimited import read_delimited
from ..text.encoding import to_utf8
from .binary import read_npy, read_parquet
from .choice import named, several
from .nested import read_json
from .workbook import read_workbook

_NPY = b"\x93NUMPY"
_ZIP = b"PK\x03\x04"
_MARKUP = re.compile(rb"\s*<(?:\?xml|!doctype|html)", re.IGNORECASE)
_JSON = re.compile(
    rb'\s*(?:\{\s*["}]|\[\s*(?:[\]\[{"]|null|NaN|-?\d[-+.\deE]*\s*,|-?[.\d]+\s*\]\s*$))'
)
# The options that decide which table a file gives.
_SHAPING = ("encoding", "sheet", "decimal", "missing", "header", "skip", "max_rows", "label")
_COMPRESSED: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"\xfd7zXZ\x00": lzma.decompress,
    **{b"BZh%d1AY" % level: bz2.decompress for level in range(1, 10)},
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


def _name(source: Source) -> str:
    if source == "-":
        return "standard input"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    name = Path(path).name or str(path) if isinstance(path, str | os.PathLike) else "the open file"
    return name if name.isprintable() else repr(name)


class File:
    """A source that is read once, and can then be tried with several sets of options."""

    def __init__(self, source: Source) -> None:
        self.name = _name(source)
        try:
            self._content = _content(source)
        except ReadError as error:
            raise ReadError(f"{self.name}: {error}") from error.__cause__
        self._latest: tuple[object, Table] | None = None

    def table(self, options: Options) -> Table:
        key = [getattr(options, name) for name in _SHAPING]
        if self._latest is None or self._latest[0] != key:
            self._latest = key, _read_table(self._content, options)
        return self._latest[1]


def _read_table(content: bytes | str | Path, options: Options) -> Table:
    notes: list[str] = []
    if isinstance(content, bytes):
        content, options = _decompress(content, options)
        if content.startswith(_ZIP) and _is_workbook(content):
            return read_workbook(content, options)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise ReadError("an old .xls or a password-protected workbook; save it as .xlsx or CSV")
    if isinstance(content, Path) or (isinstance(content, bytes) and content.startswith(_NPY)):
        table = marked_out(read_npy(content), options)
    elif isinstance(content, bytes) and content.startswith(b"PAR1"):
        table = marked_out(read_parquet(content, options), options)
    else:
        text, notes = to_utf8(content, options.encoding)
        if _MARKUP.match(text):
            raise ReadError("looks like XML or a web page, not a table; export it as CSV")
        if _JSON.match(text):
            return read_json(text, options).noting(*notes)
        table = read_delimited(text, options)
    if options.sheet is not None:
        raise Refusal("not an Excel workbook, so sheet= / --sheet does not apply", sheet=None)
    return table.noting(*notes)


def _content(source: Source) -> bytes | str | Path:
    """All that the source holds or, for a .npy file, which NumPy reads in place, its path."""
    if source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        path = Path(paths.expanded(source))
        if path.is_dir():
            raise ReadError("a folder, not a file")
        with path.open("rb", buffering=0) as file:
            if path.is_file():
                if file.read(len(_NPY)) == _NPY:
                    return path
                file.seek(0)
            return file.readall()
    if not hasattr(source, "read"):
        raise TypeError(f"source must be a path or an open file, not {type(source).__name__}")
    try:
        return source.read()
    except UnicodeError as error:
        raise ReadError("not in the encoding it was opened with; open it with mode 'rb'") from error


def _decompress(data: bytes, options: Options) -> tuple[bytes, Options]:
    """The content, and the options without `sheet` if that has chosen a file of an archive."""
    try:
        for magic, decompress in _COMPRESSED.items():
            if data.startswith(magic):
                return decompress(data), options
        if not data.startswith(_ZIP) or _is_workbook(data):
            return data, options
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if len(names) == 1:
                return archive.read(names[0]), options
            if not names:
                raise ReadError("the archive is empty")
            if options.sheet is None:
                raise several(names, max(names, key=lambda n: archive.getinfo(n).file_size), "file")
            return archive.read(named(names, options.sheet, "file")), replace(options, sheet=None)
    except ReadError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise damaged("compressed", error) from error


def _is_workbook(archive: bytes) -> bool:
    # A zip file lists its members' names uncompressed.
    return b"xl/workbook.xml" in archive
