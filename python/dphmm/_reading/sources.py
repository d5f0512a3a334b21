"""From a path or a stream to a table: decompress, and recognise the format by its first bytes."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from dphmm._base import paths

from .binary import read_npy
from .delimited import read_delimited
from .encoding import to_utf8
from .errors import ReadError, damaged, listing
from .options import Options, Source
from .parquet import read_parquet
from .table import Table
from .workbook import read_workbook

_NPY = b"\x93NUMPY"
_COMPRESSED: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"\xfd7zXZ\x00": lzma.decompress,
    **{b"BZh%d1AY" % level: bz2.decompress for level in range(1, 10)},
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


def source_name(source: Source) -> str:
    if source == "-":
        return "standard input"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    name = Path(path).name or str(path) if isinstance(path, str | os.PathLike) else "the open file"
    return name if name.isprintable() else repr(name)


def read_table(source: Source, options: Options) -> Table:
    content = _content(source)
    if isinstance(content, bytes):
        content = _decompress(content)
        if content.startswith(b"PK\x03\x04") and _is_workbook(content):
            return read_workbook(content, options)
    if options.sheet is not None:
        raise ReadError("not an Excel workbook, so sheet= / --sheet does not apply")
    if isinstance(content, Path):
        return read_npy(content)
    if isinstance(content, bytes):
        if content.startswith(_NPY):
            return read_npy(content)
        if content.startswith(b"PAR1"):
            return read_parquet(content, options)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise ReadError("an old .xls or a password-protected workbook; save it as .xlsx or CSV")
    text, notes = to_utf8(content, options.encoding)
    return read_delimited(text, options).noting(*notes)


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


def _decompress(data: bytes) -> bytes:
    try:
        for magic, decompress in _COMPRESSED.items():
            if data.startswith(magic):
                return decompress(data)
        if not data.startswith(b"PK\x03\x04") or _is_workbook(data):
            return data
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if len(names) == 1:
                return archive.read(names[0])
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise damaged("compressed", error) from error
    raise ReadError(f"an archive of {listing(names, 4)}; unpack it and name one file")


def _is_workbook(archive: bytes) -> bool:
    # A zip file lists its members' names uncompressed.
    return b"xl/workbook.xml" in archive
