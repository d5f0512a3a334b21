"""The guards fail when the package breaks a release, and pass when it only grows."""

import argparse
import inspect
from importlib import resources

import pytest

import dphmm
from released import HERE, surface


def breaks(section, today=None):
    return surface.breaks(HERE / "0.1.0", section, today)


def test_a_renamed_argument(monkeypatch):
    def renamed(*arguments, shortest=1, **options):
        return fit(*arguments, min_length=shortest, **options)

    fit = dphmm.fit
    renamed.__signature__ = inspect.Signature(
        [
            parameter.replace(name="shortest") if name == "min_length" else parameter
            for name, parameter in inspect.signature(fit).parameters.items()
        ]
    )
    monkeypatch.setattr(dphmm, "fit", renamed)
    assert breaks("signatures") == ["dphmm.fit: lost min_length"]


@pytest.mark.parametrize(
    ("simulate", "problem"),
    [
        (lambda n, changes=1, model="normal", *, means=None, sd=None, rng=None, new=0: 0, None),
        (lambda n, changes=1, model="normal", new=0, *, rng=None, sd=None, means=None: 0, None),
        (lambda n, changes=1, model="normal", *, means=None, sd=None, rng=None, new: 0, "is new"),
        (lambda n, changes=2, model="normal", *, means=None, sd=None, rng=None: 0, "defaults to 1"),
        (lambda n, changes, model="normal", *, means=None, sd=None, rng=None: 0, "defaults to 1"),
        (lambda n, model="normal", changes=1, *, means=None, sd=None, rng=None: 0, "must begin"),
        (lambda n, changes=1, *, model="normal", means=None, sd=None, rng=None: 0, "positional"),
        (lambda n, /, changes=1, model="normal", *, means=None, sd=None, rng=None: 0, "positional"),
    ],
)
def test_another_signature(monkeypatch, simulate, problem):
    monkeypatch.setattr(dphmm, "simulate", simulate)
    found = breaks("signatures")
    assert any(problem in line for line in found) if problem else found == []


def test_a_removed_name(monkeypatch):
    monkeypatch.setattr(dphmm, "__all__", [name for name in dphmm.__all__ if name != "compare"])
    assert breaks("names") == ["dphmm: lost compare"]


def test_a_method_that_became_a_property(monkeypatch):
    monkeypatch.setattr(dphmm.Fit, "summary", property(dphmm.Fit.summary))
    assert breaks("names") == ["dphmm.Fit: lost summary()"]


def test_another_base_class(monkeypatch):
    monkeypatch.setattr(dphmm, "ReadError", type("ReadError", (OSError,), {}))
    assert breaks("bases") == ["dphmm.ReadError: lost ValueError"]


@pytest.mark.parametrize(
    ("edit", "broken"),
    [
        (lambda table: table.drop(columns="lower"), ["Fit.fitted()"]),
        (lambda table: table[["mean", "upper", "lower"]], ["Fit.fitted()"]),
        (lambda table: table.assign(new=0)[["new", *table]], ["Fit.fitted()"]),
        (lambda table: table.assign(new=0), []),
    ],
    ids=["dropped", "reordered", "added first", "added last"],
)
def test_other_columns(monkeypatch, edit, broken):
    fitted = dphmm.Fit.fitted
    monkeypatch.setattr(dphmm.Fit, "fitted", lambda fit: edit(fitted(fit)))
    assert [line.partition(":")[0] for line in breaks("columns")] == broken


def test_a_removed_flag_and_a_removed_choice(monkeypatch):
    def add_argument(group, *flags, **settings):
        if "--method" in flags:
            settings["choices"] = ["new", *(name for name in settings["choices"] if name != "chib")]
        return None if "--min-length" in flags else add(group, *flags, **settings)

    add = argparse._ActionsContainer.add_argument
    monkeypatch.setattr(argparse._ActionsContainer, "add_argument", add_argument)
    assert breaks("flags") == ["dphmm fit --min-length: is gone", "dphmm fit --method: lost chib"]


def test_a_renamed_json_key(monkeypatch):
    table = property(lambda fit: diagnostics.__get__(fit).rename(columns={"r_hat": "rhat"}))
    diagnostics = dphmm.Fit.diagnostics
    monkeypatch.setattr(dphmm.Fit, "diagnostics", table)
    assert "fit: a diagnostic: lost r_hat" in breaks("json_keys")


def test_a_renamed_cython_field():
    text = (resources.files("dphmm") / "cpp.pxd").read_text().replace("min_length", "shortest")
    found = breaks("declarations", surface.declarations(text))
    assert "cdef cppclass Options: lost Index min_length" in found
