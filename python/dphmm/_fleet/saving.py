"""A fleet's state as a document, and back. docs/formats.md specifies the format."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from dphmm._base import Document, entry, optional_entry, require
from dphmm._fleet.activity import Activity, Seen
from dphmm._fleet.dispatch import Rows
from dphmm._fleet.member import Member, Shared
from dphmm._fleet.order import Order
from dphmm._fleet.packs import packed, unpacked
from dphmm._fleet.seconds import Seconds
from dphmm._fleet.state import State
from dphmm._storage import archive, labels
from dphmm._watching import Alarm, Inputs, Monitor

VERSION = 1
_PACK = 128
"""Keys in one array."""
_WAITING = ("values", "times", "further")


def _key(key: Hashable) -> Any:
    try:
        return labels.encode(key)
    except TypeError as error:
        raise TypeError(f"these keys cannot be saved, as {error}") from None


def _encode_member(member: Member) -> Document:
    document = member.monitor._encoded()
    document.tree["member"] = {"key": _key(member.key), "order": member.order.saved()}
    for name in _WAITING:
        document.put(f"waiting/{name}", np.array(getattr(member, name)), "float64")
    return document


def _decode_member(document: Document, state: State) -> None:
    tree, monitor = entry(document.tree, "member", dict), Monitor._decoded(document)
    member = state.enrol(labels.decode(tree["key"]), monitor, Order.loaded(tree["order"]))
    count = len(document.array("waiting/values", "float64", None))
    lengths = count, count, count * (state.shared.inputs or Inputs()).width
    for name, length in zip(_WAITING, lengths, strict=True):
        getattr(member, name).extend(document.array(f"waiting/{name}", "float64", length))
    member.queue()


class _Packs(Mapping[str, NDArray[np.uint8]]):
    """Each is made as it is written, so that a save takes next to no memory."""

    def __init__(self, members: list[Member]) -> None:
        firsts = range(0, len(members), _PACK)
        self._members = {f"fleet/{k}": members[i : i + _PACK] for k, i in enumerate(firsts)}

    def __getitem__(self, name: str) -> NDArray[np.uint8]:
        packs = (packed(_encode_member(member)) for member in self._members[name])
        return np.frombuffer(b"".join(packs), np.uint8)

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)


def _encode_activity(activity: Activity) -> dict[str, Any]:
    return {"clock": [activity.now, activity.before, activity.ahead]} | {
        name: [
            [_key(key), x.at, x.time, x.ahead, x.stride]
            for key, x in getattr(activity, name).items()
        ]
        for name in ("live", "silent")
    }


def _decode_activity(tree: Any, state: State) -> None:
    activity = state.activity
    activity.now, activity.before, activity.ahead = entry(tree, "clock", list)
    for name in ("live", "silent"):
        seen = {labels.decode(key): Seen(*fields) for key, *fields in entry(tree, name, list)}
        require(seen.keys() <= state.members.keys(), "a key has no monitor")
        getattr(activity, name).update(seen)


def encode_rows(rows: Rows) -> Document:
    """For the journal, whose keys are text."""
    document = Document({"keys": rows.keys, "times": rows.seconds.saved(), "inputs": rows.inputs})
    for name in _WAITING:
        document.put(name, getattr(rows, name))
    return document


def decode_rows(document: Document) -> Rows:
    tree, arrays = document.tree, document.arrays
    columns = arrays["values"], arrays.get("times"), arrays["further"]
    return Rows(
        tree["keys"], *columns, Seconds.loaded(tree["times"]), Inputs.loaded(tree["inputs"])
    )


def encode(state: State) -> Document:
    shared, members = state.shared, list(state.members.values())
    for member in members:
        member.settle()
    cold = state.cold._encoded()
    tree = {
        "version": VERSION,
        "keys": len(members),
        **{
            name: getattr(state, name)
            for name in ("max_keys", "silent_after", "forget_after", "notes")
        },
        "worse": [[_key(key), way] for key, way in state.directions.items()],
        "times": shared.seconds.saved(),
        "timed": shared.timed,
        "inputs": shared.inputs,
        "cold": [cold.tree, {name: list(map(repr, x.tolist())) for name, x in cold.arrays.items()}],
        "alarms": [_key(tuple(vars(alarm).values())) for alarm in shared.alarms],
        "activity": _encode_activity(state.activity),
    }
    arrays = cast("dict[str, NDArray[Any]]", _Packs(members))
    return Document({"version": archive.VERSION, "fleet": tree}, arrays)


def decode(document: Document) -> State:
    """It empties the document as it goes, so that the state is not in memory twice."""
    tree = entry(document.tree, "fleet", dict)
    require(
        (version := entry(tree, "version", int)) <= VERSION,
        f"its fleet has version {version}, and this dphmm reads up to {VERSION}: upgrade dphmm",
    )
    seconds = Seconds.loaded(entry(tree, "times", list))
    inputs = tree["inputs"] and Inputs.loaded(tree["inputs"])
    cold, arrays = entry(tree, "cold", list)
    state = State(
        Monitor._decoded(Document(cold, {k: np.array(x, np.float64) for k, x in arrays.items()})),
        Shared(seconds, optional_entry(tree, "timed", bool), inputs),
        entry(tree, "max_keys", int),
        optional_entry(tree, "silent_after", float),
        optional_entry(tree, "forget_after", float),
        {labels.decode(key): way for key, way in entry(tree, "worse", list)},
        notes=entry(tree, "notes", dict),
    )
    state.shared.alarms = [Alarm(*labels.decode(x)) for x in entry(tree, "alarms", list)]
    for name in list(document.arrays):
        for member in unpacked(document.arrays.pop(name).tobytes()):
            _decode_member(member, state)
    require(len(state.members) == entry(tree, "keys", int), "a key is missing")
    _decode_activity(entry(tree, "activity", dict), state)
    return state
