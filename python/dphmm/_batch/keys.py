"""What follows from a series' key. Python's own `hash` differs from one process to the next."""

import hashlib
import json
from collections.abc import Hashable
from enum import Enum
from pathlib import PurePath
from typing import Any

from dphmm._storage import labels


def encode(key: Hashable) -> Any:
    if isinstance(key, tuple):
        return [encode(part) for part in key]
    if isinstance(key, PurePath):
        return {"path": key.as_posix()}
    if isinstance(key, Enum) and not isinstance(key, str | int):
        return {"member": [type(key).__name__, key.name]}
    try:
        return labels.encode(key)
    except TypeError as error:
        raise TypeError(f"a key must be text, a number, a date or a tuple, but {error}") from None


def digest(key: Hashable) -> str:
    return hashlib.sha256(json.dumps(encode(key)).encode()).hexdigest()[:32]


def seed(batch_seed: int, key: Hashable) -> int:
    mixed = hashlib.sha256(f"{batch_seed} {digest(key)}".encode()).digest()
    return int.from_bytes(mixed[:8], "little") >> 1
