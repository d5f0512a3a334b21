"""A record as a document, and back. Decoding checks all that a result's views rely on."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dphmm._background import Background, Controls, Working, as_rates
from dphmm._base import Document, Floats, Integers, Positions, entry, optional_entry, require
from dphmm._choice import Weighed
from dphmm._models import Likelihood, Model, check, traits
from dphmm._results import Channel, Limits, Places, Record
from dphmm._sampling import Shared
from dphmm._series import MOST_CATEGORIES, Series, TimeAxis, as_series
from dphmm._storage import settings

_ROUNDING = 1e-6


def encode_series(series: Series, document: Document) -> None:
    document.put("series/values", series.values, "float64")
    document.put("series/exposure", series.exposure, "float64")
    document.put("series/trials", series.trials, "float64")
    for place, column in enumerate(series.covariates.values()):
        document.put(f"series/covariates/{place}", column, "float64")
    time = encode_time(series.time, document)
    tree = {"name": series.name, "covariates": list(series.covariates), "time": time}
    if series.categories:
        tree["categories"] = list(series.categories)
    document.tree["series"] = tree | encode_controls(series, document)


def encode_controls(series: Series, document: Document) -> dict[str, Any]:
    """Returns what they add to the tree."""
    if not series.controls:
        return {}
    document.put("series/controls", list(series.controls.values()), "float64")
    return {"controls": list(series.controls)}


def decode_controls(tree: Any, document: Document, n: int) -> dict[str, Floats]:
    if "controls" not in tree:
        return {}
    names = _texts(tree, "controls")
    columns = document.array("series/controls", "float64", len(names), n)
    require(not np.isinf(columns).any(), "series/controls is out of range")
    return dict(zip(names, columns, strict=True))


def decode_background(document: Document, series: Series, model: Model) -> Background:
    found = Background.load(document, len(series), gaussian=traits(model).gaussian)
    require(len(found.part(Controls).weights) == len(series.controls), "a control has no weight")
    return found


def encode_time(time: TimeAxis, document: Document) -> Any:
    if time.labels is None:
        return None
    from dphmm._storage import times

    try:
        return times.encode(time.labels, document, "series/time")
    except TypeError as error:
        raise TypeError(
            f"these time labels cannot be saved, as {error}; "
            "fit with numbers, dates or text as time"
        ) from None


def encode(record: Record, document: Document) -> None:
    encode_series(record.channel.given, document)
    encode_findings(record, document, record.model, record.units, record.channel.doubt)
    record.background.save(document)


def encode_findings(
    record: Record, document: Document, model: Model, units: Floats, doubt: str | None
) -> None:
    """All but the series and its background."""
    document.tree.update(
        source=record.data.source,
        model=settings.encode_model(model),
        options=settings.encode_options(record.options),
        candidates=[candidate.label for candidate in record.candidates],
        doubt=doubt,
        time_from_index=not record.data.time.declared,
    )
    if record.limits:
        document.tree["limits"] = settings.encode_limits(record.limits)
    put = document.put
    put("candidate_weights", [x.log_weight for x in record.candidates], "float64")
    put("units", units, "float64")
    for name, places in (("changes", record.places), ("unlimited", record.before_limits)):
        if places is not None:
            put(f"{name}/index", places.changepoints, "int64")
            put(f"{name}/probability", places.probability, "float64")
            put(f"{name}/lower", places.lower, "int64")
            put(f"{name}/upper", places.upper, "int64")
    put("draws/count", np.diff(record.offsets), "int32")
    put("draws/changepoints", np.concatenate(record.boundaries), "int32")
    put("draws/alpha", record.alpha, "float64")
    put("draws/beta", record.beta, "float64")
    put("draws/log_posterior", record.log_posterior, "float64")
    put("draws/hyperparameters", record.hyperparameters.whole(), "float64")
    put("log_evidence", record.log_evidence, "float64")
    put("exact/change", record.exact_change, "float64")
    put("exact/count", record.exact_count, "float64")
    put("exact/ordinal", record.exact_ordinal, "float64")
    put("regimes", record.regime_summaries, "float64")


def decode(document: Document) -> Record:
    series = _decode_series(document)
    model = settings.decode_model(entry(document.tree, "model", dict))
    require(traits(model).categorical == bool(series.categories), "the model is for other data")
    check(model, as_rates(series) if traits(model).gaussian else series)
    shared = len(Likelihood(model, series).hyperparameter_names)
    channel = Channel(
        series,
        model,
        document.array("units", "float64", None),
        decode_background(document, series, model),
        optional_entry(document.tree, "doubt", str),
    )
    record = decode_findings(document, (channel,), shared)
    if (regimes := record.regime_summaries) is not None:
        require(regimes.shape[1] == len(record.parameter_names), "regimes has the wrong shape")
    _check_model(record)
    return record


def decode_findings(document: Document, channels: tuple[Channel, ...], shared: int) -> Record:
    """`shared` is the number of hyperparameters."""
    tree, array, optional = document.tree, document.array, document.optional_floats
    n = len(channels[0].series)
    options = settings.decode_options(entry(tree, "options", dict))
    shape = (options.chains, options.draws)
    candidates = _texts(tree, "candidates")
    weights = array("candidate_weights", "float64", len(candidates))
    places = _decode_places(document, "changes", n)
    changes, limited = len(places.changepoints), "unlimited/index" in document.arrays
    # Before version 3, all that is known of the limits is how many changes they left.
    limits = Limits(max_changes=changes if limited else None)
    if (given := optional_entry(tree, "limits", dict)) is not None:
        limits = settings.decode_limits(given)
    boundaries, offsets = _decode_partitions(document, shape, n)
    log_evidence = optional("log_evidence")
    record = Record(
        channels=channels,
        options=options,
        candidates=tuple(map(_decode_candidate, candidates, weights.tolist())),
        **places._asdict(),
        limits=limits,
        before_limits=_decode_places(document, "unlimited", n) if limited else None,
        boundaries=boundaries,
        offsets=offsets,
        alpha=array("draws/alpha", "float64", *shape),
        beta=array("draws/beta", "float64", *shape),
        log_posterior=array("draws/log_posterior", "float64", *shape),
        hyperparameters=Shared.of(array("draws/hyperparameters", "float64", *shape, shared)),
        log_evidence=None if log_evidence is None else float(log_evidence),
        exact_change=optional("exact/change", n),
        exact_count=optional("exact/count", None),
        exact_ordinal=optional("exact/ordinal", n, None),
        regime_summaries=optional("regimes", changes + 1, None, 4),
    )
    _check_ranges(record)
    return record


def _decode_candidate(label: str, log_weight: float) -> Weighed:
    """The format has only its label, such as "ar(1) (weekly cycle, log scale)"."""
    model, _, parts = label.partition(" (")
    return Weighed(model, tuple(parts.removesuffix(")").split(", ")) if parts else (), log_weight)


def _texts(tree: Any, name: str) -> list[str]:
    texts = entry(tree, name, list)
    require(all(isinstance(text, str) for text in texts), f"{name} must hold text")
    return texts


def within(values: NDArray[Any], name: str, least: float, most: float) -> None:
    require(((values >= least) & (values <= most)).all(), f"{name} is out of range")


def _decode_places(document: Document, name: str, n: int) -> Places:
    index = document.positions(f"{name}/index", 1, n)
    probability = document.array(f"{name}/probability", "float64", len(index))
    within(probability, f"{name}/probability", -_ROUNDING, 1 + _ROUNDING)
    lower, upper = (
        document.array(f"{name}/{end}", "int64", len(index)) for end in ("lower", "upper")
    )
    within(lower, f"{name}/lower", 0, n - 1)
    within(upper, f"{name}/upper", 0, n - 1)
    require((lower <= upper).all(), "a change's interval is reversed")
    return Places(index, probability, lower, upper)


def _decode_series(document: Document) -> Series:
    tree = entry(document.tree, "series", dict)
    values = document.array("series/values", "float64", None)
    n = len(values)
    covariates = {
        name: document.array(f"series/covariates/{place}", "float64", n)
        for place, name in enumerate(_texts(tree, "covariates"))
    }
    sizes = (document.optional_floats(f"series/{name}", n) for name in ("exposure", "trials"))
    checked = as_series(values, None, next(sizes), next(sizes), covariates or None)
    return replace(
        checked,
        time=decode_time(tree, document, n),
        name=optional_entry(tree, "name", str),
        source=optional_entry(document.tree, "source", str),
        controls=decode_controls(tree, document, n),
        categories=_decode_categories(tree, values) if "categories" in tree else (),
    )


def _decode_categories(tree: Any, codes: Floats) -> tuple[str, ...]:
    names = _texts(tree, "categories")
    require(len(set(names)) == len(names) <= MOST_CATEGORIES, "categories repeat, or are too many")
    known = np.isin(codes, np.arange(len(names))) | np.isnan(codes)
    require(known.all(), "series/values has a code of no category")
    return tuple(names)


def decode_time(tree: Any, document: Document, n: int) -> TimeAxis:
    time = None
    if tree.get("time") is not None:
        from dphmm._storage import times

        time = times.decode(tree["time"], document, "series/time")
        require(len(time) == n, "series/time has the wrong length")
    return TimeAxis(n, time, declared=not optional_entry(document.tree, "time_from_index", bool))


def _decode_partitions(
    document: Document, shape: tuple[int, int], n: int
) -> tuple[tuple[Positions, ...], Integers]:
    counts = document.array("draws/count", "int32", *shape).astype(np.int64)
    within(counts, "draws/count", 0, n - 1)
    positions = document.array("draws/changepoints", "int32", int(counts.sum()))
    within(positions, "draws/changepoints", 1, n - 1)
    starts_draw = np.zeros(len(positions) + 1, bool)
    starts_draw[counts.cumsum()] = True
    rising = positions[1:] > positions[:-1]
    require((rising | starts_draw[1:-1]).all(), "draws/changepoints is out of order")
    offsets = np.zeros((shape[0], shape[1] + 1), np.int64)
    np.cumsum(counts, axis=1, out=offsets[:, 1:])
    return tuple(np.split(positions, offsets[:-1, -1].cumsum())), offsets


def _check_ranges(record: Record) -> None:
    probabilities: dict[str, Floats | None] = {
        "exact/change": record.exact_change,
        "exact/count": record.exact_count,
        "exact/ordinal": record.exact_ordinal,
    }
    for name, values in probabilities.items():
        if values is not None:
            within(values, name, -_ROUNDING, 1 + _ROUNDING)
    if record.exact_count is not None:
        require(abs(record.exact_count.sum() - 1) < 1e-3, "exact/count does not sum to 1")
    largest = float(np.finfo(np.float64).max)
    within(record.alpha, "draws/alpha", 0, largest)
    within(record.beta, "draws/beta", 0, largest)
    within(record.hyperparameters.whole(), "draws/hyperparameters", -largest, largest)
    require(not np.isnan(record.log_posterior).any(), "draws/log_posterior is not a number")


def _check_model(record: Record) -> None:
    """The core judges whether the data and the extreme hyperparameters suit the model."""
    working = Working.of(record.series, record.model, record.background)
    series = working.series
    require(not np.isnan(series.magnitude), "every point is an outlier")
    require(np.array_equal(record.units, working.units), "units do not match the series")
    values = record.hyperparameters.whole()
    extremes = np.array([values.min(axis=(0, 1)), values.max(axis=(0, 1))])
    core = Likelihood(record.model, series).core
    core.draw_regimes([0, 0], [len(series)] * 2, [0, 1, 2], extremes, 0)
