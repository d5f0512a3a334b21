"""A monitor's state as a document, and back. docs/watching.md specifies the format."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dphmm import _core
from dphmm._background import Request
from dphmm._results import Limits
from dphmm._storage import (
    Document,
    archive,
    background,
    entry,
    labels,
    optional_entry,
    require,
    settings,
)
from dphmm._watching.learning import Learning
from dphmm._watching.points import Inputs, Points
from dphmm._watching.preparation import Carry, Preparation
from dphmm._watching.ranks import Ranks
from dphmm._watching.recipe import Recipe
from dphmm._watching.state import State
from dphmm._watching.timeline import Timeline

VERSION = 2
_NUMBERS = ("grain", "floor", "typical_size")
_KEPT = ("values", "sizes", "covariates")


def _label(label: Any) -> Any:
    try:
        return labels.encode(label)
    except TypeError as error:
        raise TypeError(f"these time labels cannot be saved, as {error}") from None


def _encode_recipe(recipe: Recipe, document: Document) -> dict[str, Any]:
    preparation = recipe.preparation
    background.encode(preparation.background, document)
    document.put("monitor/ranks", preparation.ranks, "float64")
    document.put("monitor/units", [preparation.centres, preparation.units], "float64")
    return {
        **{
            name: getattr(recipe, name)
            for name in ("label", "settings", "alpha", "beta", "min_length", "provisional")
        },
        **{
            name: getattr(preparation, name)
            for name in ("gaussian", "held", "rounding", "longest_hold", *_NUMBERS)
        },
    }


def _floor_from_prior(preparation: Preparation, core: dict[str, Any]) -> float:
    """Version 0.2 saved a floor of 0 for a history with idle phases. This is below its values."""
    spread = preparation.units[0] * math.sqrt(1 + core["prior_variance"][0])
    trough = sum(float(cycle.table.min()) for cycle in preparation.background.season.cycles)
    return math.exp(max(preparation.centres[0] + trough - 4 * spread, -700))


def _decode_recipe(tree: Any, document: Document, inputs: Inputs) -> Recipe:
    centres, units = document.array("monitor/units", "float64", 2, 1 + len(inputs.covariates))
    ranks = document.optional_floats("monitor/ranks", 3, None)
    grain, floor, typical_size = (entry(tree, name, float) for name in _NUMBERS)
    require(np.isfinite(centres + units).all() and (units > 0).all(), "a unit is out of range")
    preparation = Preparation(
        background.decode(document, 2**53),
        entry(tree, "gaussian", bool),
        entry(tree, "held", bool),
        grain,
        floor,
        None if ranks is None else Ranks(*ranks),
        typical_size,
        tuple(centres.tolist()),
        tuple(units.tolist()),
        bool(tree.get("rounding")),
        optional_entry(tree, "longest_hold", int),
    )
    alpha, beta = entry(tree, "alpha", float), entry(tree, "beta", float)
    core, shortest = entry(tree, "settings", dict), entry(tree, "min_length", int)
    if preparation.background.scale.name == "log" and floor <= 0:
        preparation = replace(preparation, floor=_floor_from_prior(preparation, core))
    label, provisional = entry(tree, "label", str), bool(tree.get("provisional"))
    return Recipe(label, preparation, core, alpha, beta, shortest, provisional)


def _encode_learning(learning: Learning, document: Document) -> dict[str, Any]:
    kept = learning.kept
    for name in _KEPT:
        document.put(f"monitor/kept/{name}", getattr(kept, name, None), "float64")
    return {
        "model": learning.model and settings.encode_model(learning.model),
        "request": settings.encode_request(learning.request, Limits()),
        "due": learning.due,
        "first": learning.first,
        "labels": None if kept is None or kept.labels is None else list(map(_label, kept.labels)),
    }


def _decode_learning(tree: Any, document: Document) -> Learning:
    kept, times = None, tree["labels"] and list(map(labels.decode, tree["labels"]))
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
        "inputs": state.inputs,
        "notes": state.notes,
        "recipe": state.recipe and _encode_recipe(state.recipe, document),
        "learning": state.learning and _encode_learning(state.learning, document),
        "timeline": {
            **{name: getattr(timeline, name) for name in ("kind", "unit", "step", "whole")},
            "origin": _label(timeline.origin),
            "known": [[index, _label(label)] for index, label in timeline.known.items()],
        },
    }
    return document


def decode(document: Document) -> tuple[State, _core.Watcher | None]:
    tree = entry(document.tree, "monitor", dict)
    require(
        (version := entry(tree, "version", int)) <= VERSION,
        f"its monitor has version {version}, and this dphmm reads up to {VERSION}: upgrade dphmm",
    )
    timeline = Timeline(**entry(tree, "timeline", dict))
    known = {int(index): labels.decode(label) for index, label in tree["timeline"]["known"]}
    require(0 < timeline.step < math.inf, "step is out of range")
    inputs = tree["inputs"] and Inputs(tree["inputs"][0], tuple(tree["inputs"][1]))
    state = State(
        entry(tree, "false_alarms", float),
        Limits(tree["min_size"]).min_size,
        entry(tree, "max_starts", int),
        tree["learning"] and _decode_learning(tree["learning"], document),
        tree["recipe"] and _decode_recipe(tree["recipe"], document, inputs),
        inputs,
        replace(timeline, origin=labels.decode(timeline.origin), known=known),
        Carry(
            *document.array(
                "monitor/carry", "float64", len(Carry._fields) - (version == 1)
            ).tolist()
        ),
        entry(tree, "reported", int),
        dict(tree.get("notes", {})),
    )
    if (recent := document.optional_floats("monitor/recent", None)) is not None:
        state.recent = recent
    require(state.recipe or state.learning, "recipe is missing")
    if state.recipe is None:
        return state, None
    watcher = state.recipe.watcher(state.false_alarms, state.max_starts, 0)
    watcher.restore(document.array("monitor/filter", "float64", None))
    return state, watcher
