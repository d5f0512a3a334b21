"""Documents as plain bytes: a zip member for each array of each key would be far too slow."""

import json
import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from dphmm._base import Document, require

_HEAD = struct.Struct("<QQI")
"""The lengths of the JSON and of the arrays, and the checksum of both."""


def packed(document: Document) -> bytes:
    arrays = document.arrays
    layout = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    text = json.dumps([document.tree, layout], allow_nan=False).encode()
    body = b"".join([text, *(array.tobytes() for array in arrays.values())])
    return _HEAD.pack(len(text), len(body) - len(text), zlib.crc32(body)) + body


def unpacked(data: bytes) -> Iterator[Document]:
    """Those that follow one another, up to the first that is cut short or damaged."""
    start = 0
    while start + _HEAD.size <= len(data):
        length, size, checksum = _HEAD.unpack_from(data, start)
        start += _HEAD.size
        body = data[start : start + length + size]
        if not length or len(body) < length + size or zlib.crc32(body) != checksum:
            return
        tree, layout = json.loads(body[:length])
        document, place = Document(tree), length
        for name, (kind, shape) in layout.items():
            dtype = np.dtype(kind)
            require(
                dtype.kind in "biufMm" and min(shape, default=0) >= 0,
                f"{name} is no array of numbers",
            )
            array = np.frombuffer(body, dtype, math.prod(shape), place).reshape(shape)
            document.arrays[name] = array.astype(dtype.newbyteorder("="))
            place += array.nbytes
        yield document
        start += len(body)
