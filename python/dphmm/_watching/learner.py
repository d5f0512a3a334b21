"""The half of a monitor that learns: it fits the points so far, and starts the detector anew."""

from dataclasses import replace

from dphmm._watching.alarm import Alarm
from dphmm._watching.detector import Detector
from dphmm._watching.points import Inputs, Points


def learn(detector: Detector, points: Points, inputs: Inputs) -> list[Alarm]:
    """Takes points while a fit is still due. A detector that has had one watches them too."""
    state, alarms = detector.state, []
    assert state.learning is not None
    state.learning.check(points, inputs)
    if points.labels is not None:
        state.timeline.gaps(points.labels, detector.n)
    while state.learning is not None and len(points.values):
        first, ready = detector.n, detector.watcher is not None
        room = state.learning.due - first
        part, points = points.part(0, room), points.part(room, len(points.values))
        if ready:
            alarms += detector.watch(part)
        elif part.labels is not None:
            state.timeline = state.timeline.noting(part.labels, first, ())
        state.learning = learning = state.learning.keeping(part)
        if detector.n == learning.due:
            if (record := learning.fitted(inputs)) is not None:
                missed = detector.replay(record, learning.first, quietly=ready)
                alarms += [replace(alarm, raised_at=detector.n - 1) for alarm in missed]
            state.learning = learning.next(fitted=record is not None)
    detector.use(detector.watcher)
    return alarms + (detector.watch(points) if len(points.values) else [])
