"""Writes a release's folder. Run it once, with that release installed and not a later commit:

    cd tests && python -m released.record VERSION

Then add a program.cpp there for the C++ names that the release adds, if any.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import dphmm
from released import HERE, cases, monitors, stored, surface


def _write(path, tree):
    """JSON with a line for each entry of each section."""
    sections = []
    for section, entries in tree.items():
        lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
        sections.append(f" {json.dumps(section)}: {{\n" + ",\n".join(lines) + "\n }")
    path.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def _results(folder):
    contents, shown = {}, {}
    for name, arguments in cases.stored_results().items():
        fit, path = cases.fit(**arguments), folder / "results" / f"{name}.dphmm"
        fit.save(path)
        contents[name], shown[name] = stored.contents(fit), stored.shown(dphmm.load(path))
    _write(folder / "results.json", contents)
    _write(folder / "shown.json", shown)


def _batches(folder):
    contents = {}
    for model in cases.BATCHES:
        fits = cases.fit_many(cases.shops(), model, directory=folder / "batches" / model)
        contents[model] = stored.batch_contents(fits)
    _write(folder / "batches.json", contents)


def _monitors(folder):
    resumed = {}
    for name in monitors.names():
        path = folder / "monitors" / f"{name}.dphmm"
        monitors.started(name).save(path)
        resumed[name] = monitors.resumed(name, dphmm.load(path))
    _write(folder / "monitors.json", resumed)


def _states(folder):
    resumed = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name in monitors.streams():
            path = folder / "states" / f"{name}.dphmm"
            monitors.start_command(name, path, Path(scratch) / "history.csv")
            resumed[name] = monitors.resumed_command(name, shutil.copy(path, scratch))
    _write(folder / "states.json", resumed)


def main(version):
    """The name is given, as a release may call itself by an earlier one."""
    folder = HERE / version
    if (folder / "surface.json").exists():
        raise SystemExit(f"{folder.name} is recorded already, and a record is never replaced")
    for kind in ("results", "monitors", "states"):
        (folder / kind).mkdir(parents=True, exist_ok=True)
    for record in (_results, _batches, _monitors, _states):
        record(folder)
    _write(folder / "surface.json", surface.describe())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
