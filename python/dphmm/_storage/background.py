"""A background as JSON and arrays. Version 1 of the format had none but the outliers."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dphmm._background import SCALES, Background, Cycle, Idle, Scale, Season
from dphmm._base import Integers
from dphmm._storage.document import Document, entry, optional_entry, require

_SHARES = ("persistence", "wander", "sampling")
_FLAGS = ("shared", "tolerant", "differenced", "spaced")


def encode(background: Background, document: Document) -> None:
    document.put("outliers", background.outliers, "int64")
    document.put("background/repeats", background.repeats, "int64")
    document.put("background/idle", background.idle.phases, "int64")
    document.tree["background"] = {
        "scale": background.scale.name,
        "offset": background.scale.offset,
        "unit": background.scale.unit,
        "season": _encode_season(background.season, document, "background/season"),
        "spread": _encode_season(background.spread, document, "background/spread"),
        "season_freedom": float(background.season.freedom),
        "idle_period": background.idle.period,
        "sd": background.sd,
        **{name: float(getattr(background, name)) for name in _SHARES},
        **{name: bool(getattr(background, name)) for name in _FLAGS},
    }


def _encode_season(season: Season, document: Document, place: str) -> list[float]:
    for number, cycle in enumerate(season.cycles):
        document.put(f"{place}/{number}", cycle.table, "float64")
    if len(season.own):
        document.put(f"{place}/own", season.own, "float64")
    return list(season.periods)


def decode(document: Document, n: int) -> Background:
    outliers = document.positions("outliers", 0, n)
    if document.tree["version"] == 1:
        return Background(outliers)
    tree = entry(document.tree, "background", dict)
    unit = entry(tree, "unit", float) if document.tree["version"] > 2 else 1.0
    scale = Scale(entry(tree, "scale", str), entry(tree, "offset", float), unit)
    least = -math.inf if scale.name == "linear" else 0
    require(scale.name in SCALES and math.isfinite(scale.offset), "the scale is unknown")
    require(scale.offset >= least and 0 < unit < math.inf, "the scale is out of range")
    sd = optional_entry(tree, "sd", float)
    require(sd is None or 0 < sd < math.inf, "sd is out of range")
    settings: dict[str, Any] = {name: entry(tree, name, float) for name in _SHARES}
    for name, share in settings.items():
        require(0 <= share <= 1, f"{name} is out of range")
    settings |= {name: entry(tree, name, bool) for name in _FLAGS}
    season, spread = (_decode_season(document, tree, name, n) for name in ("season", "spread"))
    season = replace(season, freedom=entry(tree, "season_freedom", float))
    require(0 <= season.freedom <= 1, "season_freedom is out of range")
    repeats: Integers = document.positions("background/repeats", 0, n)
    period = entry(tree, "idle_period", int)
    require(1 <= period <= n, "idle_period is out of range")
    idle = Idle(period, document.positions("background/idle", 0, period))
    return Background(outliers, repeats, scale, season, spread, sd=sd, idle=idle, **settings)


def _decode_season(document: Document, tree: Any, name: str, n: int) -> Season:
    cycles, place = [], f"background/{name}"
    for number, period in enumerate(entry(tree, name, list)):
        table = document.array(f"{place}/{number}", "float64", None)
        require(isinstance(period, float) and 1 <= period < math.inf, "a period is out of range")
        require(len(table) and np.isfinite(table).all(), f"{place}/{number} is out of range")
        cycles.append(Cycle(period, table))
    own = document.optional_floats(f"{place}/own", n)
    require(own is None or np.isfinite(own).all(), f"{place}/own is out of range")
    return Season(tuple(cycles), own=np.zeros(0) if own is None else own)
