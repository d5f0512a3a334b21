"""Single labels as JSON: plain where JSON has the type, and otherwise ``{type: value}``."""

import datetime as dt
import math
from decimal import Decimal
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np


def encode_zone(zone: dt.tzinfo | None) -> str | float | None:
    """A name from the time zone database, or seconds east of UTC."""
    if zone is None:
        return None
    if (offset := zone.utcoffset(None)) is not None and not isinstance(zone, ZoneInfo):
        return offset.total_seconds()
    # Where zoneinfo, pytz and dateutil each keep the name.
    for attribute in ("key", "zone", "_filename"):
        if isinstance(name := getattr(zone, attribute, None), str):
            return name.rpartition("zoneinfo/")[2]
    raise TypeError(f"the time zone {zone!r} has no name")


def decode_zone(zone: Any) -> dt.tzinfo | None:
    if zone is None:
        return None
    return ZoneInfo(zone) if isinstance(zone, str) else dt.timezone(dt.timedelta(seconds=zone))


def pandas_zone(zone: Any) -> Any:
    """Given a name, pandas picks the class of zone that it works with: pytz's before version 3."""
    checked = decode_zone(zone)
    return zone if isinstance(zone, str) else checked


def encode(label: Any) -> Any:
    """NumPy's scalars become Python's or pandas'."""
    if isinstance(label, np.generic) and label.dtype.kind in "biufUS":
        label = label.item()
    if label is None or isinstance(label, str | int):
        return label
    if isinstance(label, float):
        return label if math.isfinite(label) else {"float": repr(label)}
    if isinstance(label, tuple):
        return [encode(part) for part in label]
    import pandas as pd  # plain labels need none

    if isinstance(label, np.datetime64 | np.timedelta64):
        label = pd.Timestamp(label) if isinstance(label, np.datetime64) else pd.Timedelta(label)
    if label is pd.NA or label is pd.NaT:
        return {"missing": "NA" if label is pd.NA else "NaT"}
    match label:
        case pd.Timestamp():
            return {"timestamp": [int(label.asm8.view("i8")), label.unit, encode_zone(label.tz)]}
        case pd.Timedelta():
            return {"duration": [int(label.asm8.view("i8")), label.unit]}
        case pd.Period():
            return {"period": [label.ordinal, label.freqstr]}
        case pd.Interval():
            return {"interval": [encode(label.left), encode(label.right), label.closed]}
        case dt.datetime() | dt.time():
            zone = encode_zone(label.tzinfo)
            if isinstance(label, dt.datetime) and zone is not None:
                # pytz tells the two passes of a repeated hour apart without setting `fold`.
                label = label.astimezone(decode_zone(zone))
            clock = label.replace(tzinfo=None).isoformat()
            tag = "time" if isinstance(label, dt.time) else "datetime"
            return {tag: [clock, zone, label.fold]}
        case dt.date():
            return {"date": label.isoformat()}
        case dt.timedelta():
            return {"timedelta": [label.days, label.seconds, label.microseconds]}
        case Decimal():
            return {"decimal": str(label)}
        case UUID():
            return {"uuid": str(label)}
        case bytes():
            return {"bytes": label.hex()}
    raise TypeError(f"{label!r:.60} is of type {type(label).__name__}")


def decode(tree: Any) -> Any:
    if isinstance(tree, list):
        return tuple(map(decode, tree))
    if not isinstance(tree, dict):
        return tree
    import pandas as pd

    match tree:
        case {"float": str(text)}:
            return float(text)
        case {"missing": "NA" | "NaT" as name}:
            return getattr(pd, name)
        case {"timestamp": [int(ticks), unit, zone]}:
            moment = pd.Timestamp(np.datetime64(ticks, unit))
            return (
                moment if zone is None else moment.tz_localize("UTC").tz_convert(pandas_zone(zone))
            )
        case {"duration": [int(ticks), unit]}:
            return pd.Timedelta(np.timedelta64(ticks, unit))
        case {"period": [int(ordinal), str(frequency)]}:
            return pd.Period(ordinal=ordinal, freq=frequency)
        case {"interval": [left, right, closed]}:
            return pd.Interval(decode(left), decode(right), closed)
        case {"datetime": [str(text), zone, int(fold)]}:
            return dt.datetime.fromisoformat(text).replace(tzinfo=decode_zone(zone), fold=fold)
        case {"time": [str(text), zone, int(fold)]}:
            return dt.time.fromisoformat(text).replace(tzinfo=decode_zone(zone), fold=fold)
        case {"date": str(text)}:
            return dt.date.fromisoformat(text)
        case {"timedelta": [int(days), int(seconds), int(microseconds)]}:
            return dt.timedelta(days, seconds, microseconds)
        case {"decimal": str(text)}:
            return Decimal(text)
        case {"uuid": str(text)}:
            return UUID(text)
        case {"bytes": str(text)}:
            return bytes.fromhex(text)
    raise ValueError("a label is of no known type")
