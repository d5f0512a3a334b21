"""The flags that say how to read a file, and the command that has other values for them."""

import argparse
import os
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from dphmm._base import paths
from dphmm._cli import gate
from dphmm._reading import AGGREGATES, Options, Reading, check_zone, interval, read_columns

if TYPE_CHECKING:
    from dphmm._reading import stream

_COPIED = (
    *("all_columns", "time", "row", "dayfirst", "decimal", "encoding", "sheet"),
    *("header", "skip", "max_rows", "resample", "aggregate", "difference", "label", "timezone"),
)
_SWITCHES = {
    ("all_columns", True): "--all-columns",
    ("time", False): "--no-time",
    ("dayfirst", True): "--dayfirst",
    ("dayfirst", False): "--monthfirst",
    ("difference", True): "--difference",
}


def _whole_number(text: str, least: int = 0) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
    return int(text)


WHOLE: dict[str, Any] = {"metavar": "N", "type": _whole_number}
FILE: dict[str, Any] = {"metavar": "FILE", "type": paths.expanded}


def _checked(check: Callable[[str], object], text: str) -> str:
    try:
        check(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text


def _condition(text: str) -> tuple[str, str]:
    # A column's name may itself begin with an equals sign.
    if (split := text.find("=", 1)) < 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form COLUMN=VALUE")
    return text[:split], text[split + 1 :]


class _Files(argparse.Action):
    """`file` is the first of `files`."""

    def __call__(self, parser: Any, given: Any, values: Any, flag: str | None = None) -> None:
        given.file, given.files = values[0], values


def files(given: argparse.Namespace) -> list[str]:
    """Every input, or none where a stream has no history."""
    return getattr(given, "files", [] if given.file is None else [given.file])


def source(given: argparse.Namespace) -> str | list[str]:
    return files(given) if len(files(given)) > 1 else str(given.file)


def add_flags(parser: argparse.ArgumentParser) -> None:
    formats = "CSV, text, JSON, .npy, Parquet, Arrow, Excel; - for stdin; several are joined"
    parser.add_argument("file", **FILE, nargs="+", action=_Files, help=formats)
    add_options(parser)


def add_options(parser: argparse.ArgumentParser, *, stream: bool = False) -> None:
    """The flags that a `stream` refuses are still parsed, so that the refusal can say why."""
    group = parser.add_argument_group("reading the file")
    add = group.add_argument
    values = group.add_mutually_exclusive_group().add_argument
    more = "" if stream else "; repeat for more"
    values("--column", metavar="C", action="append", help=f"the values, by name or position{more}")
    of_files = [values("--all-columns", action="store_true", help="take every column of numbers")]
    time = group.add_mutually_exclusive_group().add_argument
    time("--time", metavar="C", help="the column of times, or such as year+month")
    time("--no-time", dest="time", action="store_const", const=False, help="keep the file's order")
    of_files += [
        add("--label", metavar="C", help="the column that names the points, such as a commit"),
        add("--where", metavar="C=VALUE", type=_condition, action="append", help="keep these rows"),
        add("--row", metavar="LABEL", help="the row to read, where times run across the header"),
    ]
    order = group.add_mutually_exclusive_group().add_argument
    order("--dayfirst", action="store_const", const=True, help="01/02 is in February")
    order(
        "--monthfirst", dest="dayfirst", action="store_const", const=False, help="it is in January"
    )
    add(
        "--timezone",
        metavar="NAME",
        type=partial(_checked, check_zone),
        help="the zone whose clock the times follow",
    )
    add("--decimal", metavar="MARK", choices=[".", ","], help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet, the table in JSON or the file in a zip")
    add("--missing", metavar="CODE", action="append", help="marks a gap; repeat for more")
    add("--header", **WHOLE, help="the line of names, from 1; 0 for none")
    add("--skip", **WHOLE, default=0, help="lines at the top with no data")
    rows = partial(_whole_number, least=1)
    add("--max-rows", metavar="N", type=rows, help="the most rows of data to read")

    add = parser.add_argument_group("preparing the series").add_argument
    of_files += [
        add(
            "--resample",
            metavar="T",
            type=partial(_checked, interval),
            help="an interval: 15min, 1h, 1d, 1w, 1mo",
        ),
        add("--aggregate", choices=AGGREGATES, help="what to take of each interval (mean)"),
        add("--difference", action="store_true", help="take each value minus the one before"),
    ]
    for action in of_files if stream else ():
        action.help = argparse.SUPPRESS


def conflicts(given: argparse.Namespace) -> Iterator[str]:
    selected = [column.casefold() for column, _ in given.where or ()]
    if len(set(selected)) < len(selected):
        yield "--where names a column twice"
    if given.aggregate and not given.resample:
        yield "--aggregate needs --resample"
    if given.resample and given.time is False:
        yield "--resample needs times, so it cannot go with --no-time"
    if given.timezone and given.time is False:
        yield "--timezone needs times, so it cannot go with --no-time"
    if given.label is not None and given.resample:
        yield "--resample joins rows, so it cannot go with --label"
    if given.label is not None and given.command == "watch":
        yield "watch does not take --label"


def options(given: argparse.Namespace) -> Options:
    extras = [given.exposure, given.trials, *(given.covariate or ()), *(given.control or ())]
    return Options(
        **{name: getattr(given, name) for name in _COPIED},
        columns=tuple(given.column or ()),
        where=dict(given.where or ()),
        missing=[str(code) for code in given.missing or ()],
        extras=[name for name in extras if name is not None],
        texts=[name] if (name := gate.direction_column(given)) else [],
        categories=getattr(given, "model", None) == "categorical",
    )


def read(given: argparse.Namespace) -> Reading:
    return read_columns(source(given), options(given), partial(command, given))


def history(
    given: argparse.Namespace, groups: Sequence[str] = ()
) -> tuple[Any, "stream.LineReader"]:
    """The reading, or with `groups` that of each, and a reader of the lines that follow."""
    from dphmm._reading import stream

    return stream.read_history(source(given), options(given), groups, partial(command, given))


def further(given: argparse.Namespace, extras: Mapping[str, Any]) -> dict[str, Any]:
    """What was read under the names in `Options.extras`, as the library's arguments."""
    return {
        "exposure": extras.get(given.exposure),
        "trials": extras.get(given.trials),
        "covariates": given.covariate and {name: extras[name] for name in given.covariate},
        "controls": given.control and {name: extras[name] for name in given.control},
    }


def command(given: argparse.Namespace, amended: Options) -> str:
    """The `dphmm fit` that was typed, with these options in place of its own."""
    parser = argparse.ArgumentParser(allow_abbrev=False, add_help=False)
    add_options(parser)
    typed = given.words[given.words.index(given.command) + 1 :]
    name = "fit" if given.command == "peek" else given.command
    end = typed.index("--") if "--" in typed else len(typed)
    others = parser.parse_known_args(typed[:end])[1]
    flags = [word for name, value in amended.given().items() for word in _words(name, value)]
    return " ".join(map(_quoted, ["dphmm", name, *others, *flags, *typed[end:]]))


def flag(name: str) -> str:
    """Of an option of the library's."""
    return "--" + {"columns": "column", "rng": "seed"}.get(name, name).replace("_", "-")


def _words(name: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [_SWITCHES[name, value]]
    if name == "where":
        value = [f"{column}={label}" for column, label in value.items()]
    key = flag(name)
    texts = map(str, value if isinstance(value, list | tuple) else [value])
    return [word for x in texts for word in ([f"{key}={x}"] if x.startswith("-") else [key, x])]


def _quoted(word: str) -> str:
    """For a POSIX shell, and without anything that a terminal would act on."""
    if word.isprintable():
        return shlex.quote(word)
    return (
        "$'"
        + "".join(
            chr(b) if chr(b).isalnum() and b < 128 else f"\\x{b:02x}" for b in os.fsencode(word)
        )
        + "'"
    )
