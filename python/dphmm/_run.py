"""From a checked series and model to the record of their posterior."""

import numpy as np

from dphmm import _convergence, _core, _misfit, _outliers, _selection
from dphmm._hierarchy import Hierarchy
from dphmm._models import MODELS, Model
from dphmm._options import Options
from dphmm._progress import Report
from dphmm._record import Record
from dphmm._series import Series
from dphmm._types import Floats, Integers, Positions
from dphmm._warnings import ConvergenceWarning, MisfitWarning
from dphmm._working import Working


def named_model(model: object) -> Model | None:
    """None stands for "auto"."""
    if isinstance(model, Model):
        return model
    names = ", ".join(f'"{name}"' for name in ("auto", *MODELS))
    if not isinstance(model, str):
        raise TypeError(
            f"model must be one of {names}, or an object such as Normal(), not {model!r}"
        )
    if model != "auto" and model not in MODELS:
        raise ValueError(f"unknown model {model!r}: the models are {names}")
    return None if model == "auto" else MODELS[model]()


def run(
    series: Series,
    named: Model | None,
    options: Options,
    outliers: bool | None,
    progress: Report | None,
) -> tuple[Record, list[Warning]]:
    """The warnings are returned, not raised, so that a batch can keep them with their series."""
    if named is None:  # before the work of choosing
        options.to_core().validate(len(series))
    model, flagged, candidates = _choose(series, named, options, outliers)
    working = Working.of(series, model, flagged)
    model = model._rescaled(working.units, to_data=False)
    core = model._build(working.series)

    def sample(options: Options) -> tuple[Record, int]:
        result, log_posterior, evidence = _sample(model, working.series, core, options, progress)
        jacobian = working.log_jacobian(model)
        traces, exact = result.chains, result.exact
        ordinal = exact.ordinal if exact and exact.ordinal.size else None
        record = Record(
            series=series,
            model=model._resolved(core.hyperparameters),
            units=working.units,
            options=options,
            outliers=flagged,
            candidates=candidates,
            changepoints=result.index.astype(np.int64),
            probability=result.probability,
            lower=result.lower.astype(np.int64),
            upper=result.upper.astype(np.int64),
            boundaries=tuple(_boundaries(trace) for trace in traces),
            offsets=np.array([trace.offsets for trace in traces]),
            alpha=np.array([trace.alpha for trace in traces]),
            beta=np.array([trace.beta for trace in traces]),
            log_posterior=log_posterior + jacobian,
            hyperparameters=_hyperparameters(result, options),
            log_evidence=None if evidence is None else evidence + jacobian,
            exact_change=exact.change if exact else None,
            exact_count=exact.count if exact else None,
            exact_ordinal=None if ordinal is None else ordinal.reshape(len(series), -1),
        )
        return record, result.draws_without_mode

    record, without_mode = sample(options)
    # With exposure or trials, "auto" had only the count models to choose from.
    doubtful = named is not None or model._size(series) is not None
    complaint = _misfit.complaint(record, working.series, core) if doubtful else None
    disagreement = _convergence.disagreement(record)
    if disagreement and not complaint and (longer := _convergence.longer_run(record)):
        record, without_mode = sample(longer)
        disagreement = _convergence.disagreement(record)
    doubts = [_convergence.missing_mode(without_mode), disagreement]
    warnings: list[Warning] = [MisfitWarning(complaint)] if complaint else []
    warnings += [ConvergenceWarning(doubt) for doubt in doubts if doubt]
    if series.runs_backwards:
        message = "time runs backwards, and points are fitted in the order given: sort by time"
        warnings.append(UserWarning(message))
    return record, warnings


def _choose(
    series: Series, named: Model | None, options: Options, outliers: bool | None
) -> tuple[Model, Integers, tuple[tuple[str, float], ...]]:
    """The model, its outliers, and the candidates that were weighed."""
    if named is None:
        ranking = _selection.rank(series, options, outliers)
        model, flagged = ranking[0].model, ranking[0].outliers
    else:
        named._check(series)
        ranking, model, flagged = [], named, _outliers.NONE.positions
    if outliers and not model._continuous:
        raise ValueError(
            f'outliers=True needs a model of continuous data, not "{model.name}"; '
            '"negbin" allows for bursts in counts'
        )
    if outliers and named is not None:
        flagged = _outliers.find(series, model, options).positions
    weights = tuple((c.model._label, c.log_weight - ranking[0].log_weight) for c in ranking)
    return model, flagged, weights


def _boundaries(trace: _core.Trace) -> Positions:
    """A view keeps all of the core's result alive, which only pays where this is most of it."""
    view = trace.boundaries
    return view.copy() if len(view) < 32 * len(trace.alpha) else view


def _hyperparameters(result: _core.Result, options: Options) -> Floats:
    values = np.array([trace.hyperparameters for trace in result.chains])
    return values.reshape(options.chains, options.draws, -1)


def _sample(
    model: Model, series: Series, core: _core.Model, options: Options, progress: Report | None
) -> tuple[_core.Result, Floats, float | None]:
    """The core's result, with the log posterior and evidence completed by any hierarchy."""
    core_options = options.to_core(progress)
    learned = model._hierarchy(series)
    if not learned:
        result = core.fit(core_options)
        return result, np.array([t.log_posterior for t in result.chains]), result.log_evidence
    if options.method == "exact":
        names = ", ".join(model._hyperparameter_names(series)[place] for place in learned)
        raise ValueError(f'method "exact" cannot learn {names}: give a number, or use "mcmc"')
    hierarchy = Hierarchy(model, series, core, options.seed)
    result = hierarchy.run(core_options)
    draws = _hyperparameters(result, options)
    log_posterior = np.array([trace.log_posterior for trace in result.chains])
    log_posterior += [[hierarchy.log_prior(values) for values in chain] for chain in draws]
    if options.method != "chib":
        return result, log_posterior, None
    given_partition = hierarchy.log_marginal(result.index, np.concatenate(draws))
    ratio = core.chib_log_prior_over_posterior(result, core_options)
    return result, log_posterior, given_partition + ratio
