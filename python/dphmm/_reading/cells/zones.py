"""Times put in a zone that was named, and the hour that repeats when its clocks go back."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dphmm._base import zones

from ..errors import Doubt, plural, quote

_HOUR = 3600
_NEAR = 3 * _HOUR
_JITTER = 300  # seconds by which a log's lines may be out of order


def in_zone(
    times: pd.DatetimeIndex,
    zone: str,
    notes: list[str],
    keys: Sequence[str] | None = None,
    recent: dict[str, list[int]] | None = None,
) -> pd.DatetimeIndex:
    """Times with no offset are read off the zone's clock, in the order in which they were written.

    A repeated hour is in its second pass from where a key's times step back or, if they are
    hourly, repeat. `recent` carries that from call to call: by key, the last time, the step
    before it, and whether the clocks have gone back.
    """
    if times.tz is not None:
        return times.tz_convert(zone)

    def localized(first_pass: np.ndarray) -> pd.DatetimeIndex:
        return times.tz_localize(zone, ambiguous=first_pass, nonexistent="shift_forward")

    is_first = np.ones(len(times), bool)
    local, wall = localized(is_first), zones.seconds(times)
    near = pd.Timedelta(seconds=_NEAR)
    before, after = zones.offsets(local - near), zones.offsets(local + near)
    recent = {} if recent is None else recent
    if (before == after).all():
        if recent and wall.min() > max(last for last, _, _ in recent.values()) + 24 * _HOUR:
            recent.clear()
        return local
    first, second = zones.offsets(local), zones.offsets(localized(~is_first))
    for row in np.flatnonzero(before > after).tolist():
        key, time = "" if keys is None else keys[row], int(wall[row])
        last, step, is_back = recent.get(key, (0, 0, 0))
        if abs(time - last) > _NEAR:
            last, step, is_back = time, 0, 0
        if first[row] == second[row]:
            is_back = int(first[row] == after[row])
        elif last - time > _JITTER or (time == last and step >= _HOUR):
            is_back = 1
        is_first[row], recent[key] = not is_back, [time, time - last or step, is_back]
    if len(skipped := np.flatnonzero(zones.seconds(local) + first != wall)):
        notes.append(
            Doubt(
                f"the clocks of {zone} skip {quote(times[skipped[0]])}, so the times may be of "
                f"another zone; moved {plural(len(skipped), 'time')} to the end of the skipped hour"
            )
        )
    return localized(is_first)
