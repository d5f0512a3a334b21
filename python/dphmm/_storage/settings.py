"""Models, priors and options as JSON.

The tables below, and the fields that each model saves, are the format's. A field that a class gains
after a release needs a new version of the format.
"""

from typing import Any

from dphmm._background import Request
from dphmm._base import entry, require
from dphmm._models import (
    MODELS,
    Flat,
    Gamma,
    InverseGamma,
    Jeffreys,
    Model,
    Prior,
    arguments,
    saved_fields,
)
from dphmm._results import Limits
from dphmm._sampling import Options
from dphmm._storage import labels

_PRIORS: dict[str, tuple[type[Prior], tuple[str, ...]]] = {
    "gamma": (Gamma, ("shape", "rate")),
    "inverse_gamma": (InverseGamma, ("shape", "scale")),
    "flat": (Flat, ()),
    "jeffreys": (Jeffreys, ()),
}
_LIMIT_FIELDS = ("min_size", "max_changes")
_OPTION_FIELDS = (
    *("method", "alpha", "beta", "concentration", "n_changes", "initial_regimes", "min_length"),
    *("chains", "draws", "warmup", "thin", "seed"),
)


def _encode_fields(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: _encode_value(getattr(source, name)) for name in names}


def _decode_fields(tree: Any, names: tuple[str, ...]) -> dict[str, Any]:
    for name in names:
        require(name in tree, f"{name} is missing")
    return {name: _decode_value(tree[name]) for name in names}


def _encode_value(value: object) -> Any:
    for name, (kind, fields) in _PRIORS.items():
        if isinstance(value, kind):
            return {"prior": name, **_encode_fields(value, fields)}
    return list(value) if isinstance(value, tuple) else value


def _decode_value(tree: Any) -> Any:
    if not isinstance(tree, dict):
        return tree
    name = entry(tree, "prior", str)
    require(name in _PRIORS, f"the prior {name!r} is unknown")
    kind, fields = _PRIORS[name]
    return kind(**_decode_fields(tree, fields))


def encode_model(model: Model) -> dict[str, Any]:
    return {"name": model.name, **{k: _encode_value(v) for k, v in arguments(model).items()}}


def decode_model(tree: Any) -> Model:
    name = entry(tree, "name", str)
    require(name in MODELS, f"the model {name!r} is unknown")
    return MODELS[name](**_decode_fields(tree, saved_fields(name)))


def encode_options(options: Options) -> dict[str, Any]:
    """Without `threads`, which belongs to a machine and changes no result."""
    return _encode_fields(options, _OPTION_FIELDS)


def decode_options(tree: Any) -> Options:
    require(0 <= entry(tree, "seed", int) < 2**63, "seed is out of range")
    return Options(**_decode_fields(tree, _OPTION_FIELDS))


def encode_limits(limits: Limits) -> dict[str, Any]:
    return _encode_fields(limits, _LIMIT_FIELDS)


def decode_limits(tree: Any) -> Limits:
    return Limits(**_decode_fields(tree, _LIMIT_FIELDS))


def encode_request(request: Request, limits: Limits) -> dict[str, Any]:
    """Only what was given, so that a batch from before these options has the same settings."""
    fields = _encode_fields(request, ("scale", "season", "noise", "kinds"))
    fields |= encode_limits(limits)
    fields |= {name: labels.encode(value) for name, value in request.given.items()}
    return {name: value for name, value in fields.items() if value is not None}
