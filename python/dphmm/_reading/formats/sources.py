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
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from dphmm._base import paths

from ..cells.table import Table, fold
from ..errors import ReadError, Refusal, damaged, plural, quote
from ..layout.split_rows import marked_out
from ..options import OneSource, Options, Source
from ..text.delimited import read_delimited
from ..text.encoding import to_utf8
from .binary import from_zstd, read_columnar, read_npy
from .choice import named, several
from .nested import read_json
from .script import assigned_value
from .several import FILE, joined
from .workbook import read_workbook

_NPY = b"\x93NUMPY"
_ZIP = b"PK\x03\x04"
_COLUMNAR = (b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")
# How each begins, what it is, and the Python that loads it.
_UNREAD = (
    (
        rb"SQLite format 3\0",
        "an SQLite database",
        "pandas.read_sql('SELECT * FROM your_table', sqlite3.connect({}))",
    ),
    (rb"CDF[\1\2\5]|\x89HDF\r", "a NetCDF or HDF5 file", "xarray.open_dataset({})"),
    (
        rb"(?i)\s*<(?:!doctype html|html|table[^<>]*>\s*<t(?:head|body|r)\b)",
        "a web page",
        "pandas.read_html({})",
    ),
    (
        rb"(?i)\s*<(?:\?xml|!doctype|!--|[\w:]+(?: [^<>]*)?>(?![,;\t])[\s\S]*(?:</|/>))",
        "XML",
        "pandas.read_xml({}, parser='etree')",
    ),
)
_JSON = re.compile(
    rb'\s*(?:\{\s*["}]|\[\s*(?:[\]\[{"]|null|NaN|-?\d[-+.\deE]*\s*,|-?[.\d]+\s*\]\s*$))'
)
# The options that decide which table a file gives.
_SHAPING = ("encoding", "sheet", "decimal", "missing", "header", "skip", "max_rows", "label")
_COMPRESSED: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"\x28\xb5\x2f\xfd": from_zstd,
    b"\xfd7zXZ\x00": lzma.decompress,
    **{b"BZh%d1AY" % level: bz2.decompress for level in range(1, 10)},
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


def _name(source: OneSource) -> str:
    if source == "-":
        return "standard input"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    name = Path(path).name or str(path) if isinstance(path, str | os.PathLike) else "the open file"
    return name if name.isprintable() else repr(name)


class File:
    """A source that is read once, and can then be tried with several sets of options."""

    def __init__(self, source: Source) -> None:
        self._is_list = isinstance(source, list | tuple)
        sources: Sequence[Any] = _distinct(source) if isinstance(source, list | tuple) else [source]
        self.name = _name(sources[0]) if len(sources) == 1 else plural(len(sources), "file")
        self._contents = {}
        self._has_paths = sources[0] != "-" and isinstance(sources[0], str | os.PathLike)
        for one in sources:
            path = os.fspath(one) if isinstance(one, str | os.PathLike) else self.name
            with _naming(quote(path, 200) if self._is_list else self.name):
                self._contents[path] = _content(one)
        self._table: Table | None = None  # the latest, and what it was read by
        self._key: list[object] = []
        self._names: list[str] = []

    def table(self, options: Options, groups: Sequence[str] = ()) -> Table:
        names = [*options.names, *groups]
        key = [getattr(options, name) for name in _SHAPING]
        # Only in JSON do the names choose among the tables.
        if (
            self._table is None
            or self._key != key
            or (self._table.unit == "record" and self._names != names)
        ):
            self._table, self._key, self._names = self._read(options, names), key, names
        # A pattern such as runs/*.json may match one file.
        if FILE in map(fold, names) and not self._table.matches(FILE):
            return joined(dict.fromkeys(self._contents, self._table))
        return self._table

    def _read(self, options: Options, names: list[str]) -> Table:
        tables = {}
        for path, content in self._contents.items():
            with _naming(quote(path, 200)) if self._is_list else nullcontext():
                stored = os.fspath(paths.expanded(path)) if self._has_paths else None
                tables[path] = table = _read_table(content, stored, options, names, self._is_list)
        return joined(tables) if self._is_list else table


def _distinct(sources: Sequence[Any]) -> Sequence[Any]:
    if not sources:
        raise ReadError("the list of files is empty")
    seen = set()
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            kind = type(source).__name__
            raise TypeError(
                f"source must be a path or an open file, or a list of paths, not of {kind}"
            )
        if (path := Path(source).absolute()) in seen:
            raise ReadError(f"{quote(os.fspath(source), 200)} is given twice")
        seen.add(path)
    return sources


@contextmanager
def _naming(file: str) -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        error.args = (f"{file}: {error}",)
        raise


def _read_table(
    content: bytes | str | Path, path: str | None, options: Options, names: list[str], is_part: bool
) -> Table:
    """A part is one of several files. The spelling of numbers is settled for them all together."""
    notes: list[str] = []
    if isinstance(content, bytes):
        packed = content
        content, options = _decompress(packed, options)
        path = path if content is packed else None
        _refuse_unread(content, path)
        if content.startswith(_ZIP) and _is_workbook(content):
            return read_workbook(content, options)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise ReadError("an old .xls or a password-protected workbook; save it as .xlsx or CSV")
    if isinstance(content, Path) or (isinstance(content, bytes) and content.startswith(_NPY)):
        table = marked_out(read_npy(content), options)
    elif isinstance(content, bytes) and content.startswith(_COLUMNAR):
        table = marked_out(read_columnar(content, options), options)
    else:
        text, notes = to_utf8(content, options.encoding)
        _refuse_unread(text, path)
        value = assigned_value(text)
        if _JSON.match(value or text):
            inherit = is_part or value is not None or options.label is not None
            return read_json(value or text, options, names, inherit=inherit).noting(*notes)
        table = read_delimited(text, options, typed=not is_part)
    if options.sheet is not None:
        raise Refusal(
            "not an Excel workbook, so sheet= / --sheet does not apply", sure=True, sheet=None
        )
    return table.noting(*notes)


def _refuse_unread(content: bytes, path: str | None) -> None:
    """`path` is None unless a file holds just this content."""
    first, argument = ("save it uncompressed and ", "path") if path is None else ("", repr(path))
    for start, kind, loader in _UNREAD:
        if re.match(start, content[:2000]):
            remedy = f"export it as CSV, or {first}load it in Python with {loader.format(argument)}"
            raise ReadError(f"is {kind}, which is not read here; {remedy}")


def _content(source: OneSource) -> bytes | str | Path:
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
