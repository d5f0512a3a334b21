"""A JSON tree with named arrays beside it, and checked access to both."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def entry(tree: Any, name: str, kind: type[T]) -> T:
    value = tree.get(name) if isinstance(tree, dict) else None
    if not isinstance(value, kind) or (kind is int and isinstance(value, bool)):
        raise ValueError(f"{name} is missing or of the wrong type")
    return value


def optional_entry(tree: Any, name: str, kind: type[T]) -> T | None:
    return None if tree.get(name) is None else entry(tree, name, kind)


@dataclass(frozen=True)
class Document:
    tree: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

    def put(self, name: str, values: Any, dtype: str | None = None) -> None:
        if values is not None:
            self.arrays[name] = np.asarray(values, dtype=dtype, order="C")

    def array(self, name: str, dtype: str | None, *shape: int | None) -> NDArray[Any]:
        """None allows any type, or any length."""
        require(name in self.arrays, f"{name} is missing")
        array = self.arrays[name]
        require(dtype is None or array.dtype == dtype, f"{name} has the wrong type")
        fits = all(want in (None, have) for want, have in zip(shape, array.shape, strict=False))
        require(fits and array.ndim == len(shape), f"{name} has the wrong shape")
        return array

    def positions(self, name: str, least: int, n: int) -> NDArray[np.int64]:
        positions = self.array(name, "int64", None)
        require(((positions >= least) & (positions < n)).all(), f"{name} is out of range")
        require((np.diff(positions) > 0).all(), f"{name} is out of order")
        return positions

    def optional_floats(self, name: str, *shape: int | None) -> NDArray[np.float64] | None:
        return self.array(name, "float64", *shape) if name in self.arrays else None

    def digest(self) -> str:
        layout = {name: (array.dtype.str, array.shape) for name, array in self.arrays.items()}
        digest = hashlib.sha256(json.dumps([self.tree, layout]).encode())
        for array in self.arrays.values():
            digest.update(array.reshape(-1).view(np.uint8).data)
        return digest.hexdigest()
