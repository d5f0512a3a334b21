"""Writes a release's folder. Run it once, with that release installed and not a later commit:

    cd tests && python -m released.record

Then add a program.cpp there for the C++ names that the release adds, if any.
"""

import json

import dphmm
from released import HERE, cases, stored, surface


def _write(path, tree):
    """JSON with a line for each entry of each section."""
    sections = []
    for section, entries in tree.items():
        lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
        sections.append(f" {json.dumps(section)}: {{\n" + ",\n".join(lines) + "\n }")
    path.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def main():
    folder = HERE / dphmm.__version__
    if (folder / "surface.json").exists():
        raise SystemExit(f"{folder.name} is recorded already, and a record is never replaced")
    (folder / "results").mkdir(parents=True, exist_ok=True)
    results, batches = {}, {}
    for name, arguments in cases.results().items():
        fit = cases.fit(**arguments)
        fit.save(folder / "results" / f"{name}.dphmm")
        results[name] = stored.contents(fit)
    for model in cases.BATCHES:
        fits = cases.fit_many(cases.shops(), model, directory=folder / "batches" / model)
        batches[model] = stored.batch_contents(fits)
    _write(folder / "results.json", results)
    _write(folder / "batches.json", batches)
    _write(folder / "surface.json", surface.describe())


if __name__ == "__main__":
    main()
