"""A monitor's state as a document, and back. docs/formats.md specifies the format."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dphmm import _core
from dphmm._background import Background, Carry, Controls, Request, Season
from dphmm._base import Document, entry, require
from dphmm._results import Limits
from dphmm._storage import archive, decode_index, encode_index, labels, settings
from dphmm._watching.core import LevelSettings, RateSettings
from dphmm._watching.learning import Learning
from dphmm._watching.points import Inputs, Points
from dphmm._watching.preparation import Preparation
from dphmm._watching.recipe import Recipe
from dphmm._watching.recovery import checked_worse
from dphmm._watching.state import Standing, State
from dphmm._watching.timeline import Timeline, is_compact

VERSION = 2
_MANY = 8
_KEPT = ("values", "sizes", "covariates")


def _label(label: Any) -> Any:
    try:
        return labels.encode(label)
    except TypeError as error:
        raise TypeError(f"these time labels cannot be saved, as {error}") from None


def _encode_labels(given: Any, document: Document, place: str) -> Any:
    """An index, or many timestamps of one kind, become an array. Others are listed."""
    if not is_compact(given):
        if len(given) < _MANY or not hasattr(first := given[0], "tz_convert"):
            return list(map(_label, given))
        kind = type(first), first.unit, first.tzinfo
        if any(type(x) is not kind[0] or (x.unit, x.tzinfo) != kind[1:] for x in given):
            return list(map(_label, given))
        import pandas as pd

        given = pd.DatetimeIndex(np.array([x.asm8 for x in given]))
        given = given if first.tzinfo is None else given.tz_localize("UTC").tz_convert(first.tzinfo)
    return encode_index(given, document, place)


def _decode_labels(tree: Any, document: Document, place: str) -> Any:
    if isinstance(tree, list):
        return list(map(labels.decode, tree))
    return tree and decode_index(tree, document, place)


def _encode_recipe(recipe: Recipe, document: Document) -> dict[str, Any]:
    preparation = recipe.preparation
    preparation.background.save(document)
    document.put("monitor/units", [preparation.centres, preparation.units], "float64")
    tree = {
        name: getattr(recipe, name)
        for name in ("label", "alpha", "beta", "min_length", "provisional")
    }
    tree |= {name: getattr(preparation, name) for name in ("gaussian", "rounding", "grain")}
    return tree | {"settings": recipe.settings._asdict()}


def _from_version_1(document: Document) -> None:
    """Its recipe held what the background's parts now do, its carry had four numbers, and
    its timeline paired each index with a label.
    """
    carry = document.array("monitor/carry", "float64", 4)
    document.put("monitor/carry", [*carry, 0, Carry(*carry).last], "float64")
    tree = document.tree["monitor"]
    pairs = tree["timeline"]["known"]
    tree["timeline"]["known"], tree["labels"] = ([pair[i] for pair in pairs] for i in (0, 1))
    if not (recipe := tree["recipe"]):
        return
    background = entry(document.tree, "background", dict)
    background |= {name: entry(recipe, name, float) for name in ("floor", "typical_size")}
    if entry(recipe, "held", bool):
        background["holding"] = {"drawn": not recipe["grain"]}
    if background["scale"] == "log" and background["floor"] <= 0:
        # A history with idle phases got none. This lies below its values.
        (centre, *_), (unit, *_) = document.array("monitor/units", "float64", 2, None)
        spread = unit * math.sqrt(1 + recipe["settings"]["prior_variance"][0])
        cycles = Season.load(background, document, 2**53).cycles
        trough = sum(float(cycle.table.min()) for cycle in cycles)
        background["floor"] = math.exp(max(centre + trough - 4 * spread, -700))


def _decode_recipe(tree: Any, document: Document, inputs: Inputs) -> Recipe:
    centres, units = document.array("monitor/units", "float64", 2, 1 + len(inputs.covariates))
    require(np.isfinite(centres + units).all() and (units > 0).all(), "a unit is out of range")
    gaussian = entry(tree, "gaussian", bool)
    preparation = Preparation(
        Background.load(document, 2**53, gaussian=gaussian),
        gaussian,
        entry(tree, "grain", float),
        tuple(centres.tolist()),
        tuple(units.tolist()),
        bool(tree.get("rounding")),
    )
    weights = preparation.background.part(Controls).weights
    require(len(weights) == len(inputs.controls), "a control has no weight")
    core = (LevelSettings if gaussian else RateSettings)(**entry(tree, "settings", dict))
    alpha, beta = entry(tree, "alpha", float), entry(tree, "beta", float)
    label, shortest = entry(tree, "label", str), entry(tree, "min_length", int)
    return Recipe(label, preparation, core, alpha, beta, shortest, bool(tree.get("provisional")))


def _encode_learning(learning: Learning, document: Document) -> dict[str, Any]:
    kept = learning.kept
    for name in _KEPT:
        document.put(f"monitor/kept/{name}", getattr(kept, name, None), "float64")
    return {
        "model": learning.model and settings.encode_model(learning.model),
        "request": settings.encode_request(learning.request, Limits()),
        "due": learning.due,
        "first": learning.first,
        "labels": None
        if kept is None or kept.labels is None
        else _encode_labels(kept.labels, document, "monitor/kept/labels"),
    }


def _decode_learning(tree: Any, document: Document) -> Learning:
    kept, times = None, _decode_labels(tree["labels"], document, "monitor/kept/labels")
    if (values := document.optional_floats("monitor/kept/values", None)) is not None:
        sizes = document.optional_floats("monitor/kept/sizes", len(values))
        covariates = document.optional_floats("monitor/kept/covariates", len(values), None)
        require(times is None or len(times) == len(values), "labels has the wrong length")
        kept = Points(values, times, sizes, covariates)
    model = tree["model"] and settings.decode_model(tree["model"])
    due, first = entry(tree, "due", int), entry(tree, "first", int)
    require(due > first + (0 if values is None else len(values)), "due is out of range")
    return Learning(model, Request(**entry(tree, "request", dict)), due, kept, first)


def encode(state: State, watcher: _core.Watcher | None) -> Document:
    document, timeline = Document({"version": archive.VERSION}), state.timeline
    document.put("monitor/filter", watcher and watcher.state(), "float64")
    document.put("monitor/carry", state.carry, "float64")
    if len(state.recent):
        document.put("monitor/recent", state.recent, "float64")
    document.tree["monitor"] = {
        "version": VERSION,
        "false_alarms": state.false_alarms,
        "min_size": state.min_size,
        "max_starts": state.max_starts,
        "reported": state.reported,
        "worse": state.worse,
        "standing": [x._replace(time=_label(x.time)) for x in state.standing],
        "inputs": state.inputs,
        "notes": state.notes,
        "recipe": state.recipe and _encode_recipe(state.recipe, document),
        "learning": state.learning and _encode_learning(state.learning, document),
        "timeline": {
            **{name: getattr(timeline, name) for name in ("kind", "unit", "step", "whole")},
            "origin": _label(timeline.origin),
            "known": list(timeline.known),
        },
        "labels": _encode_labels(list(timeline.known.values()), document, "monitor/labels"),
    }
    return document


def decode(document: Document) -> tuple[State, _core.Watcher | None]:
    tree = entry(document.tree, "monitor", dict)
    require(
        (version := entry(tree, "version", int)) <= VERSION,
        f"its monitor has version {version}, and this dphmm reads up to {VERSION}: upgrade dphmm",
    )
    if version == 1:
        _from_version_1(document)
    timeline = Timeline(**entry(tree, "timeline", dict))
    named = _decode_labels(tree["labels"], document, "monitor/labels")
    known = dict(zip(map(int, timeline.known), named, strict=True))
    require(0 < timeline.step < math.inf, "step is out of range")
    inputs = tree["inputs"] and Inputs.loaded(tree["inputs"])
    state = State(
        entry(tree, "false_alarms", float),
        Limits(tree["min_size"]).min_size,
        entry(tree, "max_starts", int),
        tree["learning"] and _decode_learning(tree["learning"], document),
        tree["recipe"] and _decode_recipe(tree["recipe"], document, inputs),
        inputs,
        replace(timeline, origin=labels.decode(timeline.origin), known=known),
        Carry(*document.array("monitor/carry", "float64", len(Carry._fields)).tolist()),
        entry(tree, "reported", int),
        dict(tree.get("notes", {})),
    )
    if (recent := document.optional_floats("monitor/recent", None)) is not None:
        state.recent = recent
    state.worse = checked_worse(tree.get("worse"))
    standing = map(Standing._make, tree.get("standing", ()))
    state.standing = tuple(x._replace(time=labels.decode(x.time)) for x in standing)
    require(state.recipe or state.learning, "recipe is missing")
    if state.recipe is None:
        return state, None
    watcher = state.recipe.watcher(state.false_alarms, state.max_starts, 0)
    watcher.restore(document.array("monitor/filter", "float64", None))
    return state, watcher
