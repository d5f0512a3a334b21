"""The public surface of the installed package as plain data, and what a later one may change.

Each section maps a subject to what it has. A later release may add to any of them.
"""

import argparse
import ast
import inspect
import json
import re
import tempfile
from importlib import resources
from pathlib import Path
from unittest import mock

import dphmm
from released import backgrounds, cases, monitors

# Users receive these classes and do not call them.
_NOT_CALLED = ("dphmm.Fit", "dphmm.Fits", "dphmm.Model", "dphmm.Alarm")
_MODULES = {"dphmm": dphmm, "dphmm.datasets": dphmm.datasets}


def _exports():
    return {
        f"{prefix}.{name}": getattr(module, name)
        for prefix, module in _MODULES.items()
        for name in module.__all__
    }


def _classes():
    return {name: kind for name, kind in _exports().items() if inspect.isclass(kind)}


def _own_classes():
    """Without the exceptions, whose members are Python's."""
    return {name: kind for name, kind in _classes().items() if not issubclass(kind, Exception)}


def _members(kind):
    names = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
    return {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}


def names():
    found = {prefix: list(module.__all__) for prefix, module in _MODULES.items()}
    found["dphmm"] += ["__version__"] * hasattr(dphmm, "__version__")
    for owner, kind in _own_classes().items():
        members = _members(kind).items()
        found[owner] = [name + "()" * inspect.isfunction(value) for name, value in members]
        if isinstance(getattr(kind, "name", None), str):
            found[f"{owner}.name"] = [kind.name]
    return found


def bases():
    public = {kind: name for name, kind in _classes().items()}
    return {
        name: [
            public.get(base, base.__name__)
            for base in kind.__mro__[1:]
            if base in public or base.__name__ in ("Mapping", "ValueError", "UserWarning")
        ]
        for kind, name in public.items()
    }


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def signatures():
    functions = {name: value for name, value in _exports().items() if inspect.isfunction(value)}
    for owner, kind in _own_classes().items():
        if owner not in _NOT_CALLED:
            functions[owner] = kind
        for name, value in _members(kind).items():
            if inspect.isfunction(value) and value.__module__ != "collections.abc":
                functions[f"{owner}.{name}"] = value
    return {name: _signature(function) for name, function in functions.items()}


def _fit_command(*flags):
    quick = ("--column", "level", "--time", "day", "--model", "normal", "--draws", 4, "--seed", 1)
    return cases.command("fit", cases.SERIES, *quick, *flags)


def _csv_header(*flags):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "changes.csv"
        _fit_command("--csv", path, *flags)
        return path.read_text().splitlines()[0].split(",")


def columns():
    fits = {name: cases.fit(**arguments) for name, arguments in cases.models().items()}
    normal = fits["normal"]
    evident = [cases.fit(**cases.results()[f"normal-{method}"]) for method in ("exact", "chib")]
    several = cases.fit(**backgrounds.tables()["table-counts"])
    monitor = normal.monitor()
    tables = {
        "Fit.changes": normal.changes,
        "Fit.fitted()": normal.fitted(),
        "Fit.forecast()": normal.forecast(1),
        "Fit.diagnostics": normal.diagnostics,
        **{f"Fit.segments of {name}": fit.segments for name, fit in fits.items()},
        **{f"Fit.draws of {name}": fit.draws for name, fit in fits.items()},
        "Fits.changes": cases.fit_many(cases.shops(), "poisson").changes,
        "compare()": dphmm.compare(evident),
        "simulate()": dphmm.simulate(10, rng=0)._fields,
        "--csv": _csv_header(),
        "--csv --group": _csv_header("--group", "shop"),
        "Fit.possible_changes": normal.possible_changes,
        "Fit.column_changes": normal.column_changes,
        "Fit.changes of a table": several.changes,
        "Fit.column_changes of a table": several.column_changes,
        "Fit.segments of a table": several.segments,
        "Fit.fitted() of a table": several.fitted().columns.unique(0),
        "Fit.draws of a table": several.draws,
        "Monitor.start_probability": monitor.start_probability,
        "Monitor.predict()": monitor.predict()._fields,
        "Alarm": dphmm.Alarm.__dataclass_fields__,
        "--csv of a table": _csv_header("--column", "price"),
    }
    return {name: list(table) for name, table in tables.items()}


def _usage(action):
    """The ways to use a flag: alone, with any value, or with each of its choices."""
    values = ["alone"] if action.nargs == 0 else list(action.choices or ["a value"])
    repeats = isinstance(action, argparse._AppendAction)
    return values + ["repeated"] * repeats + ["left out"] * (not action.required)


def flags():
    found = {}
    for command in ([], ["fit"], ["show"], ["peek"], ["watch"]):
        with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as printing:
            cases.command(*command, "--help")
        for action in printing.call_args.args[0]._actions:
            for flag in action.option_strings:
                found[" ".join(["dphmm", *command, flag])] = _usage(action)
    return found


def _keys(label, tree):
    return {
        label: list(tree),
        f"{label}: a change": list(tree["changes"][0]),
        f"{label}: a segment": list(tree["segments"][0]),
        f"{label}: diagnostics": list(tree["diagnostics"]),
        f"{label}: a diagnostic": list(tree["diagnostics"]["count"]),
    }


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        file, directory = Path(folder) / "one.dphmm", Path(folder) / "groups"
        single = json.loads(_fit_command("--json", "--save", file))
        shown = json.loads(cases.command("show", file, "--json"))
        grouped = json.loads(_fit_command("--json", "--group", "shop", "--save", directory))
    several = json.loads(_fit_command("--json", "--column", "price"))
    alarms = cases.command("watch", "--json", lines=monitors.streams()["counter"])
    return {
        **_keys("fit", single),
        **_keys("show", shown),
        "--group": list(grouped),
        **_keys("a group", grouped["groups"]["north"]),
        **_keys("a table", several),
        "a table: a column's change": list(several["column_changes"][0]),
        "watch": list(json.loads(alarms.splitlines()[0])),
    }


def headers():
    include = Path(dphmm.get_include())
    return {
        folder: sorted(path.name for path in (include / folder).glob("*.hpp"))
        for folder in ("dphmm", "dphmm/models")
    }


def declarations(text=None):
    """The statements of cpp.pxd, each under the line that opens its block."""
    text = text or (resources.files("dphmm") / "cpp.pxd").read_text()
    text = re.sub(r"#.*", "", text)
    text = re.sub(r"\(([^()]*)\)", lambda found: f"({' '.join(found[1].split())})", text)
    blocks, opened = {}, []
    for line in filter(str.strip, text.splitlines()):
        depth, statement = len(line) - len(line.lstrip()), " ".join(line.split())
        opened = [(indent, block) for indent, block in opened if indent < depth]
        if statement.endswith(":"):
            opened.append((depth, blocks.setdefault(statement[:-1], [])))
        elif opened:
            opened[-1][1].append(statement)
    return blocks


def _lost(released, today):
    return [f"lost {item}" for item in released if item not in today]


def _moved(released, today):
    """New columns go after the released ones."""
    return [] if today[: len(released)] == released else [f"{today} must begin with {released}"]


def _parameters(signature):
    """The names that can be given by position, and each name's kind and default."""
    given = ast.parse(f"def f{signature}: ...").body[0].args
    positional = [argument.arg for argument in given.posonlyargs + given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults + given.kw_defaults
    kinds = ["positional-only"] * len(given.posonlyargs) + ["positional"] * len(given.args)
    kinds += ["keyword-only"] * len(given.kwonlyargs)
    every = positional + [argument.arg for argument in given.kwonlyargs]
    return positional, {
        name: (kind, default and ast.unparse(default))
        for name, kind, default in zip(every, kinds, defaults, strict=True)
    }


def _refused_calls(released, today):
    (old_order, old), (new_order, new) = _parameters(released), _parameters(today)
    found = _lost(old, new) + _moved(old_order, new_order)
    for name, (kind, default) in new.items():
        old_kind, old_default = old.get(name, (kind, None))
        if name not in old and default is None:
            found.append(f"{name} is new and has no default")
        if kind != old_kind:
            found.append(f"{name} is no longer {old_kind}")
        if old_default not in (None, default):
            found.append(f"{name} no longer defaults to {old_default}")
    return found


# How each section is read from the package, and how it is compared with a release's.
SECTIONS = {
    "names": (names, _lost),
    "bases": (bases, _lost),
    "signatures": (signatures, _refused_calls),
    "columns": (columns, _moved),
    "flags": (flags, _lost),
    "json_keys": (json_keys, _lost),
    "headers": (headers, _lost),
    "declarations": (declarations, _lost),
}


def describe():
    return {
        section: {subject: value for subject, value in read().items() if value}
        for section, (read, _) in SECTIONS.items()
    }


def breaks(release, section, today=None):
    """What the package no longer has of one section of a release, a line for each."""
    read, compare = SECTIONS[section]
    today = read() if today is None else today
    released = json.loads((release / "surface.json").read_text())[section]
    return [
        f"{subject}: {problem}"
        for subject, value in released.items()
        for problem in (compare(value, today[subject]) if subject in today else ["is gone"])
    ]
