"""The commands and their flags."""

import argparse
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any, NoReturn

from dphmm import __version__
from dphmm._background import KINDS, NOISES, SCALES
from dphmm._cli import effect, gate, reading
from dphmm._fleet import MAX_KEYS, duration
from dphmm._models import MODELS, Flat, Gamma, InverseGamma, Jeffreys, Setting
from dphmm._sampling import CONCENTRATIONS, METHODS

_PRIORS = {kind.__name__.lower(): kind for kind in (Gamma, InverseGamma, Flat, Jeffreys)}

_OF_SOME_COMMANDS = (
    *("save", "state", "csv", "findings", "plot", "plot_kind", "max_changes", "season", "order"),
    *("group", "exposure", "trials", "covariate", "control", "kinds"),
    *gate.FLAGS,
)
_FOR_A_HISTORY = (
    *(
        "sheet",
        "header",
        "max_rows",
        "min_length",
        "outliers",
        "ignore",
        "holidays",
        "control",
        "alpha",
        "beta",
        "concentration",
    ),
    *("method", "n_changes", "initial_regimes", "chains", "draws", "warmup", "thin", "rng"),
)
# A later setting overrules an earlier one, but whoever repeats these may expect both to count.
_NAMING_ONE = (
    *("--time", "--label", "--row", "--sheet", "--exposure", "--trials", "--history", "--state"),
    *("--csv", "--findings", "--plot", "--plot-kind", "--report", "--save", "--start", "--end"),
    *("--worse", "--since"),
)


class UsageError(Exception):
    """The flags are wrong, whatever the files hold."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could be ambiguous once there is another flag.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see {self.prog} --help")


def _setting(text: str) -> Setting:
    call = re.fullmatch(r"([A-Za-z]+)\((.*)\)", text.replace(" ", ""))
    try:
        if call is None:
            return float(text)
        return _PRIORS[call[1].lower()](*map(float, filter(None, call[2].split(","))))
    except (KeyError, TypeError, ValueError):
        message = f"{text!r} is neither a number nor a prior such as 'Gamma(2, 0.1)'"
        raise argparse.ArgumentTypeError(message) from None


def _label_or_span(text: str) -> str | tuple[str | None, str | None]:
    first, dots, last = text.partition("..")
    return (first or None, last or None) if dots else text


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _duration(text: str) -> float | None:
    try:
        return duration(_number_or_text(text), "it")
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


_COUNT: dict[str, Any] = {"metavar": "N", "type": int}
_SIZE: dict[str, Any] = {"metavar": "X", "type": _number_or_text}


def _add_further_columns(parser: argparse.ArgumentParser, *, groups: bool = True) -> None:
    add = parser.add_argument_group("further columns").add_argument
    if groups:
        add("--group", metavar="C", action="append", help="fit each value's rows; repeat for more")
    add("--exposure", metavar="C", help="the time or population behind each count")
    add("--trials", metavar="C", help="the number of trials behind each count")
    add("--covariate", metavar="C", action="append", help="a regressor; repeat for more")
    add("--control", metavar="C", action="append", help="one whose weight holds throughout")


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    models = ["auto", *MODELS]
    add("--model", metavar="M", choices=models, default="auto", help=", ".join(models))
    add("--order", metavar="P", type=int, help="the lags of model ar (2) or regression (0)")
    add("--min-length", **_COUNT, help="the fewest points in a regime (1)")
    add("--outliers", action=argparse.BooleanOptionalAction, help="set lone points aside, or never")
    add("--alpha", metavar="X", type=_setting, help="the weight of staying: a number or a prior")
    add("--beta", metavar="X", type=_setting, help="the weight of leaving: a number or a prior")
    add("--concentration", choices=CONCENTRATIONS, help="sample alpha and beta, or take their mode")

    group = parser.add_argument_group("the background (chosen under --model auto)")
    group.add_argument("--scale", choices=list(SCALES), help="where changes are sought")
    group.add_argument("--noise", choices=NOISES, help="correlated allows for bursts too")
    group.add_argument(
        "--ignore",
        metavar="A..B",
        type=_label_or_span,
        action="append",
        help="a time to leave out, or a first and a last; repeat for more",
    )
    group.add_argument(
        "--holidays",
        metavar="H",
        action="append",
        help="a country such as US or US-CA, or dates: 2024-03-31,2025-04-20 or NAME=DATE,DATE",
    )
    season = group.add_mutually_exclusive_group().add_argument
    season(
        "--season",
        metavar="P",
        type=_number_or_text,
        action="append",
        help="a period in points, a duration such as 7D, or auto; repeat for more",
    )
    season(
        "--no-season", dest="season", action="store_const", const=False, help="look for no cycle"
    )

    add = parser.add_argument_group("sampling").add_argument
    add("--method", choices=METHODS, help="how the posterior is found (mcmc)")
    add("--n-changes", **_COUNT, help="the number of changes, for method chib")
    add("--initial-regimes", **_COUNT, help="the start of method boundary (10)")
    add("--chains", **_COUNT, help="the number of chains (4)")
    add("--draws", **_COUNT, help="the draws kept from each chain (500)")
    add("--warmup", **_COUNT, help="the sweeps before the first draw")
    add("--thin", **_COUNT, help="the sweeps per kept draw (1)")
    add("--threads", **_COUNT, help="the cores to use (all, or OMP_NUM_THREADS)")
    add("--seed", dest="rng", **reading.WHOLE, help="makes the result repeatable")
    add("--progress", action=argparse.BooleanOptionalAction, help="show a bar (on a terminal)")


def _add_output(parser: argparse.ArgumentParser, *, saves: bool) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--min-size", **_SIZE, help="report only changes this large, such as 0.5 or 5%%")
    add("--max-changes", **_COUNT, help="report the best N changes at most")
    add("--json", action="store_true", help="print JSON instead of the summary")
    add("--csv", **reading.FILE, help="write the table of changes; - for standard output")
    add("--findings", **reading.FILE, help="write the table of findings, likewise")
    add("--plot", **reading.FILE, help="draw the result: .png, .svg, .pdf and others")
    kinds = ["changes", "regimes", "count", "trace", "forecast", "cycles"]
    add("--plot-kind", metavar="KIND", choices=kinds, help=", ".join(kinds))
    add("--report", **reading.FILE, help="write a report: one HTML file that needs no network")
    if saves:
        add("--save", **reading.FILE, help="save the result; with --group, into this directory")
    gate.add_flags(parser)


def _add_watching(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--history", dest="file", **reading.FILE, help="fit this file first")
    add("--state", **reading.FILE, help="keep the state here, and resume it")
    add("--false-alarms", metavar="X", type=float, help="the most to expect for each point (1e-4)")
    add("--min-size", **_SIZE, help="raise only changes this large")
    add("--worse", metavar="WAY", help="the direction that counts: up, down, or a history's column")
    span: dict[str, Any] = {"metavar": "T", "type": _duration}
    add("--silent-after", **span, help="raise an alarm after so long with no line, such as 10min")
    add("--json", action="store_true", help="print JSON Lines instead of text")
    add = parser.add_argument_group("a fleet").add_argument
    add("--group", metavar="C", action="append", help="watch each value's lines; repeat for more")
    add("--forget-after", **span, help="forget a key after so long with no line, such as 7d")
    add("--max-keys", **_COUNT, help=f"the most keys to keep ({MAX_KEYS:,})")
    reading.add_options(parser, stream=True)
    _add_further_columns(parser, groups=False)
    _add_fitting(parser)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="dphmm", description="Find where a series changed, and how sure that is.")
    parser.add_argument("--version", action="version", version=f"dphmm {__version__}")
    parser.add_argument("--cmake-dir", action="store_true", help="print the CMake package's place")
    parser.set_defaults(json=False, **dict.fromkeys(_OF_SOME_COMMANDS))
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str, usage: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, usage=f"%(prog)s {usage}")

    fit = command("fit", "find the changes in a file", "FILE [options]")
    reading.add_flags(fit)
    _add_further_columns(fit)
    _add_fitting(fit)
    fit.add_argument(
        "--kind",
        dest="kinds",
        choices=KINDS,
        action="append",
        help="what may change; repeat for more",
    )
    _add_output(fit, saves=True)
    impact = command("effect", "measure what a known date did", "FILE --start DATE [options]")
    effect.add_flags(impact)
    reading.add_flags(impact)
    _add_further_columns(impact, groups=False)
    _add_fitting(impact)
    show = commands.add_parser("show", help="print or plot a saved result")
    show.add_argument("file", **reading.FILE, help="a result saved by --save or by Fit.save")
    _add_output(show, saves=False)
    reading.add_flags(command("peek", "show what would be read from a file", "FILE [options]"))
    _add_watching(command("watch", "raise alarms on the lines of standard input", "[options]"))
    return parser


def _conflicts(given: argparse.Namespace) -> Iterator[str]:
    if given.command is None:
        if not given.cmake_dir:
            yield "name a command: fit, effect, show, peek or watch"
        return
    if given.command != "show":
        yield from reading.conflicts(given)
    if given.command == "watch":
        yield from _watching_conflicts(given)
    if given.cmake_dir:
        yield "--cmake-dir takes no command"
    printed = [f"--{name}" for name in ("json", "markdown") if getattr(given, name)]
    printed += [f"--{name} -" for name in ("csv", "findings") if getattr(given, name) == "-"]
    if len(printed) > 1:
        yield f"{printed[0]} and {printed[1]} both want standard output"
    if "-" in (given.plot, given.save):
        yield "--plot and --save need a file's name, not -"
    if given.report == "-":
        yield "--report needs a file's name, not -"
    if given.plot_kind and given.plot is None:
        yield "--plot-kind needs --plot"
    if given.plot_kind and given.group is not None:
        yield "--plot-kind is for one series: use --where in place of --group"
    if given.season and "auto" in given.season and len(given.season) > 1:
        yield "--season auto takes no other period"
    if given.order is not None and given.model not in ("ar", "regression"):
        yield "--order needs --model ar or --model regression"


def _watching_conflicts(given: argparse.Namespace) -> Iterator[str]:
    selects = any(value != "*" for _, value in given.where or ())
    for name in ("where", "resample", "difference", "row"):
        if selects if name == "where" else getattr(given, name):
            yield f"--{name} cannot be applied to a stream: prepare its lines first"
    if given.all_columns or len(given.column or ()) > 1:
        yield "watch takes one column, not several"
    if "-" in (given.file, given.state):
        yield "--history and --state need a file's name, not -"
    for name in ("forget_after", "max_keys"):
        if given.group is None and getattr(given, name) is not None:
            yield f"{reading.flag(name)} needs --group"
    if given.file is None and gate.direction_column(given):
        yield "--worse takes up or down, or with --history a column of those"
    for name in _FOR_A_HISTORY:
        if given.file is None and getattr(given, name) is not None:
            yield f"{reading.flag(name)} needs --history"


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    given = parser.parse_args(argv)
    given.words = list(sys.argv[1:] if argv is None else argv)
    if conflict := next(_conflicts(given), None):
        raise UsageError(conflict)
    flags = [word.partition("=")[0] for word in takewhile("--".__ne__, given.words)]
    for flag in _NAMING_ONE:
        if flags.count(flag) > 1:
            warnings.warn(f"{flag} takes one value, so only the last counts", stacklevel=1)
    return given
