"""The command `effect`: its flags, and what it prints and writes."""

import argparse
import json
from typing import Any

from dphmm._cli import formats, outputs, reading
from dphmm._effect import Effect, effect

_FIGURES = [
    name + end for name in ("average", "total", "percent") for end in ("", "_lower", "_upper")
]


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the span").add_argument
    add("--start", metavar="DATE", required=True, help="the first time that the event could affect")
    add("--end", metavar="DATE", help="the last time that counts (the file's last)")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of the summary")
    add("--csv", **reading.FILE, help="write the table of points; - for standard output")
    add("--plot", **reading.FILE, help="draw the result: .png, .svg, .pdf and others")
    parser.set_defaults(min_size=None)


def _as_json(found: Effect) -> str:
    series = found._impact.series
    start, end = found.points.index[[0, -1]].tolist()
    tree = {"name": series.name, "source": series.source, "start": start, "end": end, "n": found.n}
    tree |= {name: getattr(found, name) for name in (*_FIGURES, "probability")}
    plain = {name: formats.plain(value, series.time.has_clock) for name, value in tree.items()}
    return json.dumps(plain | {"summary": found.summary()}, allow_nan=False)


def run(given: argparse.Namespace, options: dict[str, Any]) -> int:
    """Files are written before standard output: a reader may close the pipe early."""
    read = reading.read(given)
    further = reading.further(given, read.extras)
    found = effect(read.data, given.start, given.end, **further, **options)
    if given.plot is not None:
        outputs.write_picture(found.plot, given.plot)
    if given.csv is not None:
        table = found.points.rename_axis("time").reset_index()
        outputs.write_bytes(formats.as_csv(table, found._impact.series.time.has_clock), given.csv)
    if given.csv != "-":
        print(_as_json(found) if given.json else found.summary())
    return 0
