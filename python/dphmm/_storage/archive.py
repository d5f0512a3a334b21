"""The container: a zip file of one JSON document and .npy arrays."""

import json
import math
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Document, entry, memory, paths, require
from dphmm._storage.atomic import replacing

FORMAT = "dphmm result"
VERSION = 3
_TREE = "dphmm.json"
_BLOCK = 1 << 22
_NPY_MAGIC = b"\x93NUMPY\x01\x00"
# NumPy's own reader evaluates the header as Python, and allocates whatever shape it names.
_NPY_HEADER = re.compile(
    r"\{'descr': '([<>|](?:[biufc]\d{1,2}|[Mm]8\[[mun]?s\]))', 'fortran_order': False, "
    r"'shape': \(([\d, ]*)\), \} *\n"
)


def write(document: Document, path: str | os.PathLike[str]) -> None:
    tree = {"format": FORMAT, "version": VERSION, **document.tree, "arrays": list(document.arrays)}
    text = json.dumps(tree, allow_nan=False)
    # A bare ZipInfo has a fixed date, so equal results make equal files.
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_TREE), text)
        for name, array in document.arrays.items():
            info = zipfile.ZipInfo(f"{name}.npy")
            info.file_size = array.nbytes  # Decides whether the member needs 64-bit sizes.
            with archive.open(info, "w") as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Document]:
    """The file's contents. A fault found in them, here or by the caller, names the file."""
    path = paths.expanded(path)
    name = repr(str(Path(path)))
    with Path(path).open("rb") as file:
        # Our first member's name follows the 30 bytes of a zip header, even in a file cut short.
        ours = file.read(30 + len(_TREE)).endswith(_TREE.encode())
        foreign = f"{name} is not a saved dphmm result"
        require(ours or zipfile.is_zipfile(file), foreign)
        with _blaming(name):
            archive = zipfile.ZipFile(file)
        require(ours or _TREE in archive.namelist(), foreign)
        with _blaming(name):
            # Without compression no member can claim more memory than the file's own size.
            size = os.fstat(file.fileno()).st_size
            for info in archive.infolist():
                require(info.compress_type == zipfile.ZIP_STORED, "a member is compressed")
                require(info.file_size <= size, "a member is longer than the file")
            tree = json.loads(archive.read(_TREE))
        require(isinstance(tree, dict) and tree.get("format") == FORMAT, foreign)
        with _blaming(name):
            version = entry(tree, "version", int)
            require(version >= 1, "its version is below 1")
        require(
            version <= VERSION,
            f"{name} has format version {version}, and this dphmm reads up to version {VERSION}: "
            "upgrade dphmm",
        )
        memory.require(size, f"loading {name}", "load it on a larger machine")
        with _blaming(name):
            arrays = {}
            for array in dict.fromkeys(entry(tree, "arrays", list)):
                require(f"{array}.npy" in archive.namelist(), f"{array} is missing")
                info = archive.getinfo(f"{array}.npy")
                with archive.open(info) as member:
                    arrays[array] = _read_array(member, info)
            yield Document(tree, arrays)


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    """zipfile, json and pandas refuse bad contents with errors of a dozen types."""
    try:
        yield
    except MemoryError:
        raise
    except ImportError as error:
        raise ValueError(f"{name} needs a package that is not installed: {error}") from error
    except Exception as error:
        fault = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(f"{name} is damaged: {fault}") from error


def _read_array(member: IO[bytes], info: zipfile.ZipInfo) -> NDArray[Any]:
    start = member.read(len(_NPY_MAGIC) + 2)
    header = member.read(int.from_bytes(start[-2:], "little"))
    match = _NPY_HEADER.fullmatch(header.decode("latin-1"))
    if match is None or not start.startswith(_NPY_MAGIC):
        raise ValueError(f"{info.filename} is not an array of numbers")
    dtype = np.dtype(match[1])
    shape = [int(length) for length in re.findall(r"\d+", match[2])]
    size = math.prod(shape) * dtype.itemsize
    require(len(start) + len(header) + size == info.file_size, f"{info.filename} has a wrong size")
    # Reading to the member's end is what makes zipfile compare its checksum.
    data = np.empty(size, np.uint8)
    for first in range(0, size, _BLOCK):
        block = member.read(_BLOCK)
        require(len(block) == min(_BLOCK, size - first), f"{info.filename} is cut short")
        data[first : first + _BLOCK] = np.frombuffer(block, np.uint8)
    return data.view(dtype).reshape(shape).astype(dtype.newbyteorder("="), copy=False)
