"""Points go to their keys, and the work that they leave is done in turn."""

import itertools
import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from dphmm._base import Floats
from dphmm._fleet.member import Member
from dphmm._fleet.order import Order, Point, Verdict
from dphmm._fleet.seconds import Seconds
from dphmm._fleet.state import State
from dphmm._watching import Alarm, Inputs, state_of


class Rows(NamedTuple):
    """Points that have been checked."""

    keys: list[Any]
    values: Floats
    times: Floats | None
    further: Floats
    """(point, input)."""
    seconds: Seconds
    inputs: Inputs


def take(state: State, rows: Rows) -> None:
    if not rows.keys:
        return
    shared, members, span = state.shared, state.members, state.span
    if str(rows.seconds.zone) != str(shared.seconds.zone):
        for each in members.values():
            each.settle()
    shared.seconds, shared.inputs = rows.seconds, rows.inputs
    shared.timed = timed = rows.times is not None
    times = itertools.repeat(math.nan) if rows.times is None else rows.times.tolist()
    further: Any = rows.further.tolist() if rows.further.size else itertools.repeat(())
    points = zip(rows.keys, rows.values.tolist(), times, further, strict=False)
    for key, value, time, rest in points:
        if (member := members.get(key) or _new(state, key, time)) is None:
            continue
        if timed and not member.order.follows(time, value):
            member.admit()
            _act(state, member, member.order.judge(Point(time, value, rest)))
            continue
        if span < math.inf:
            _note(state, member, time, value, span)
        member.arrived.append((value, time, rest))
    for key in dict.fromkeys(rows.keys):
        if (member := members.get(key)) is not None:
            member.admit()


def work(state: State, *, fit: bool) -> bool:
    """Makes one fit, or takes the points of one key that is behind. False if there is none."""
    if queue := state.shared.due if fit else state.shared.behind:
        next(iter(queue.values())).work(fit=fit)
        return True
    return False


def end(state: State) -> None:
    """Decides on the points that wait for a next one, as none will come."""
    for key, member in list(state.members.items()):
        if key in state.members:
            _act(state, member, member.order.end())


def forget(state: State, key: Hashable) -> None:
    (member := state.members[key]).admit()
    if member.monitor.ready or key in state.shared.due:
        member.finish()
    state.activity.forget(key)
    for keys in (state.members, state.shared.behind, state.shared.due):
        keys.pop(key, None)


def _new(state: State, key: Hashable, time: float) -> Member | None:
    is_full = len(state.members) >= state.max_keys
    if is_full and state.span < math.inf and state.activity.note_outside(time, state.span):
        _miss(state)
    if len(state.members) >= state.max_keys:
        state.turned_away += 1
        return None
    if state.span < math.inf:
        state.activity.expect(key)
    monitor = state.cold._unused(state.directions.get(key, state.cold.worse))
    return state.enrol(key, monitor, Order())


def _act(state: State, member: Member, verdicts: Iterator[tuple[Verdict, Point]]) -> None:
    for verdict, (time, value, rest) in verdicts:
        if verdict is Verdict.TAKEN:
            if state.span < math.inf:
                _note(state, member, time, value, state.span)
            member.add(value, time, rest)
        elif verdict is Verdict.PASSED:
            state.passed += 1
        else:
            cause = member.order.told(verdict, time, state.shared.seconds.label)
            if verdict is Verdict.RETURNED:
                member.rewind(time)
                member.warn(cause)
            else:
                member.warn(f"a point is left out: {cause}")


def _note(state: State, member: Member, time: float, value: float, span: float) -> None:
    """That the key has reported, which may show that others have not."""
    if math.isnan(value):
        return
    activity, shared = state.activity, state.shared
    if member.key in activity.silent:
        member.admit()
        index, since = state_of(member.monitor).notes.pop("silence")
        alarm = Alarm.of_silence(member.n, shared.seconds.label(time), member.key)
        since = shared.seconds.label(float(since))
        shared.alarms.append(replace(alarm, recovers=index, recovers_time=since))
    if activity.note(member.key, time, span):
        _miss(state)


def _miss(state: State) -> None:
    """The clock has moved on, and some keys may have been quiet for too long."""
    activity, shared = state.activity, state.shared
    for key in activity.newly_silent(state.silent_after):
        silent, since = state.members[key], activity.silent[key].time
        silent.admit()
        since = silent.order.last if since is None else since
        state_of(silent.monitor).notes["silence"] = [silent.n, repr(since)]
        shared.alarms.append(Alarm.of_silence(silent.n, shared.seconds.label(since), key))
    for key in activity.idle(state.forget_after):
        forget(state, key)
