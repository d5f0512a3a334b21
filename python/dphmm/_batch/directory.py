"""A batch on disk: one saved result for each series, and the settings that they share."""

import json
import os
from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dphmm
from dphmm import _storage
from dphmm._base import ConvergenceWarning, Document, MisfitWarning, paths
from dphmm._batch import keys
from dphmm._batch.work import Success, Task
from dphmm._plan import Plan
from dphmm._storage import encode_series, replacing, settings

_MANIFEST = "batch.json"
_FORMAT = {"format": "dphmm batch", "version": 1}
_WARNINGS: dict[str, type[Warning]] = {"convergence": ConvergenceWarning, "misfit": MisfitWarning}


@dataclass(frozen=True)
class Saved:
    """Where a result is, and the digest of all that it was made from."""

    path: Path
    digest: str

    def read(self) -> tuple[Success, str | None]:
        """Also the version of dphmm that made the result, if it is recorded."""
        record, notes = _storage.read_with_batch(self.path)
        match notes:
            case {"digest": self.digest, "warnings": list(warnings)}:
                given = [_WARNINGS.get(kind, UserWarning)(text) for kind, text in warnings]
                version = notes.get("dphmm_version")
                return Success(record, given), version if isinstance(version, str) else None
        raise ValueError(f"{str(self.path)!r} has since been replaced by a fit of other data")


class Directory:
    def __init__(self, path: str | os.PathLike[str], plan: Plan, *, seeded: bool) -> None:
        """Without a seed of the user's, `plan` takes the one that the directory was begun with."""
        self._path = Path(paths.expanded(path)).absolute()
        self._path.mkdir(parents=True, exist_ok=True)
        if not os.access(self._path, os.W_OK | os.X_OK):
            raise PermissionError(f"cannot write in {str(self._path)!r}")
        found = self._read_manifest()
        if found is not None and not seeded:
            plan = replace(plan, options=replace(plan.options, seed=found["seed"]))
        self.plan = plan
        self._manifest = {
            **_FORMAT,
            "model": "auto" if plan.model is None else settings.encode_model(plan.model),
            "outliers": plan.request.outliers,
            **settings.encode_options(plan.options),
            **settings.encode_request(plan.request, plan.limits),
        }
        self._begun = found is not None
        if found is not None and found != self._manifest:
            names = [x for x in found | self._manifest if found.get(x) != self._manifest.get(x)]
            raise ValueError(
                f"{str(self._path)!r} holds a batch that differs in {', '.join(names)}: "
                "give the same settings to resume it, or another directory"
            )

    def _read_manifest(self) -> dict[str, Any] | None:
        path = self._path / _MANIFEST
        try:
            found = json.loads(path.read_bytes())
        except FileNotFoundError:
            return None
        except ValueError:
            found = None
        known = isinstance(found, dict) and _FORMAT.items() <= found.items()
        if not (known and isinstance(found.get("seed"), int)):
            raise ValueError(f"{str(path)!r} is damaged, or is not from this version of dphmm")
        return dict(found)

    def place(self, task: Task) -> Saved:
        document = Document({"settings": self._manifest, "seed": task.seed})
        encode_series(task.series, document)
        return Saved(self._path / f"{keys.digest(task.key)}.dphmm", document.digest())

    def save(self, key: Hashable, place: Saved, success: Success) -> None:
        # Until there is a result, a call with mistaken settings leaves the directory free.
        if not self._begun:
            with replacing(self._path / _MANIFEST) as file:
                file.write(json.dumps(self._manifest, indent=1).encode())
            self._begun = True
        kinds = {kind: name for name, kind in _WARNINGS.items()}
        texts = [(kinds.get(type(warning), "other"), str(warning)) for warning in success.warnings]
        notes = {"key": keys.encode(key), "digest": place.digest, "warnings": texts}
        _storage.write(success.record, place.path, notes | {"dphmm_version": dphmm.__version__})
