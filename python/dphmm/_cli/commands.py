"""What each command does."""

from argparse import Namespace
from functools import partial
from typing import Any

from dphmm import _reading
from dphmm._base import paths
from dphmm._batch import Fits
from dphmm._cli import effect, formats, gate, groups, outputs, reading
from dphmm._fit import fit
from dphmm._models import AR, Regression
from dphmm._plan import FitOptions
from dphmm._result import Fit, load
from dphmm._series import TimeAxis
from dphmm._views import overview

_MOST_GROUPS = 30
"""That get a line each. Of more, the largest findings are printed."""


def run(given: Namespace) -> int:
    """Returns the exit status."""
    if given.cmake_dir:
        print(paths.cmake_dir())
        return 0
    outputs.check(given)
    if given.command == "peek":
        return _peek(given)
    if given.command == "watch":
        from dphmm._cli import watch  # which loads pandas

        return watch.run(given, _fit_options(given))
    if given.command == "effect":
        return effect.run(given, _fit_options(given))
    if given.group is not None:
        return _fit_groups(given)
    result, read = (_load(given), None) if given.command == "show" else _fit_one(given)
    if given.save is not None:
        result.save(given.save)
    if gate.is_asked(given):
        readings = [] if read is None else [read]
        result = result.limit(**gate.limits(given, gate.direction(given, read), readings))
    _present(result, given)
    return gate.FAILED if given.fail and len(result.findings) else 0


def _series_flag(given: Namespace) -> str | None:
    """One that a table refuses. The library would, but in the names of its own arguments."""
    return f"--plot-kind {given.plot_kind}" if given.plot_kind in ("regimes", "forecast") else None


def _load(given: Namespace) -> Fit:
    if not isinstance(result := load(given.file), Fit):
        raise ValueError(f"{given.file!r} holds a monitor: give it to dphmm watch as --state")
    if flag := _series_flag(given):
        result._require_series(flag)
    if given.min_size is None and given.max_changes is None:
        return result
    return result.limit(min_size=given.min_size, max_changes=given.max_changes)


def _peek(given: Namespace) -> int:
    from dphmm._reading import preview  # which loads pandas

    shown = preview.peek(
        reading.source(given), reading.options(given), partial(reading.command, given)
    )
    print(formats.preview_as_text(shown))
    if shown.error is not None and shown.account is None:
        raise shown.error
    return 0


def _holidays(word: str) -> Any:
    """A country, some dates, or a name with its dates."""
    name, _, listed = word.rpartition("=")
    return {name: listed.split(",")} if name else listed.split(",")


def _fit_options(given: Namespace) -> dict[str, Any]:
    """Those that were given, so that the defaults are the library's."""
    model = given.model
    if given.order is not None:
        model = AR(given.order) if model == "ar" else Regression(order=given.order)
    options = {name: getattr(given, name) for name in FitOptions.__annotations__}
    if given.season == ["auto"]:
        options["season"] = True
    if given.holidays:
        options["holidays"] = [_holidays(word) for word in given.holidays]
    return {"model": model} | {k: v for k, v in options.items() if v is not None}


def _fit_one(given: Namespace) -> tuple[Fit, _reading.Reading]:
    read = reading.read(given)
    if read.data.ndim == 2 and read.data.shape[1] > 1 and (flag := _series_flag(given)):
        raise ValueError(f"{flag} is not available for several columns: fit one column")
    return fit(read.data, **reading.further(given, read.extras), **_fit_options(given)), read


def _write_tables(result: Fit | Fits, given: Namespace, clock: bool) -> None:
    """Files before standard output."""
    asked = {"changes": given.csv, "findings": given.findings}
    for name, path in sorted(asked.items(), key=lambda item: item[1] == "-"):
        if path is not None:
            outputs.write_bytes(formats.as_csv(getattr(result, name), clock), path)


def _present(result: Fit, given: Namespace) -> None:
    """Files are written before standard output: a reader may close the pipe early."""
    if given.plot is not None:
        outputs.write_picture(partial(result.plot, given.plot_kind or "changes"), given.plot)
    if given.report is not None:
        result.report(given.report)
    _write_tables(result, given, result._record.data.time.has_clock)
    if given.markdown:
        print(overview.of_one(result).markdown())
    elif "-" not in (given.csv, given.findings):
        print(formats.as_json(result) if given.json else result.summary())


def _fit_groups(given: Namespace) -> int:
    options = _fit_options(given)
    spell = partial(reading.command, given)
    readings = _reading.read_groups(
        reading.source(given), given.group, reading.options(given), spell
    )
    fits, worse, read = groups.fitted(given, readings, options)
    if gate.is_asked(given) and fits:
        fits = fits.limit(**gate.limits(given, worse, read.values()))
    if given.plot is not None:
        outputs.write_picture(fits.plot, given.plot)
    if given.report is not None:
        fits.report(given.report)
    _write_tables(
        fits, given, any(TimeAxis(len(x.data), x.data.index).has_clock for x in read.values())
    )
    if given.json:
        print(formats.groups_as_json(fits, dict(fits.errors)))
    elif "-" not in (given.csv, given.findings) and fits:
        print(_groups_in_words(fits, given))
    return gate.FAILED if given.fail and len(fits.findings) else 1 if fits.errors else 0


def _groups_in_words(fits: Fits, given: Namespace) -> str:
    if given.markdown:
        return fits.to_markdown()
    if gate.is_asked(given) or len(fits) > _MOST_GROUPS:
        return fits.summary()
    return formats.groups_as_text(fits, ",".join(given.group))
