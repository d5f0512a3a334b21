"""Series of categories: what is taken as one, what is said of a change, and what is refused."""

import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import dphmm
from dphmm._cli import formats
from support import grid
from support.enumeration import categorical, enumerate_posterior

QUICK = {"rng": 0, "chains": 2, "draws": 200}
HOSTILE = ["$\\frac{$", "</script><b>", "=1+A1", "_a\nb"]


def drawn(*regimes, names=("ok", "slow", "error"), seed=0):
    rng = np.random.default_rng(seed)
    return np.concatenate([rng.choice(names, n, p=shares) for n, shares in regimes])


WORDS = drawn((600, [0.9, 0.08, 0.02]), (400, [0.7, 0.08, 0.22]))


@pytest.fixture(scope="module")
def fit():
    return dphmm.fit(WORDS, **QUICK)


def categories(fit):
    return list(fit.fitted()["mean"])


def test_a_change_names_the_shares_that_moved(fit):
    (change,) = fit.changes.itertuples()
    assert abs(change.index - 600) <= 40
    assert (change.kind, change.category) == ("share", "error")
    assert change.before == pytest.approx(np.mean(WORDS[:600] == "error"), abs=0.01)
    assert change.after == pytest.approx(np.mean(WORDS[600:] == "error"), abs=0.02)
    assert fit.findings["category"].tolist() == ["error"]
    each = fit.category_changes
    assert each["category"].tolist() == ["error", "ok", "slow"]
    assert each["size"].sum() == pytest.approx(0, abs=1e-12)
    assert each["size"][0] == change.size
    line = fit.summary().splitlines()[1]
    assert 'share of "error" rose from 0.0' in line
    assert 'while "ok" fell from 0.' in line
    assert "slow" not in line


def test_the_shares_are_those_of_the_dirichlet_posterior():
    y = ["a"] * 7 + ["b"] * 2 + ["c"]
    fit = dphmm.fit(y, dphmm.Categorical(2, centered=False), method="chib", n_changes=0, rng=0)
    exact, row = stats.beta(2 + 2, 8 + 4), fit.segments.iloc[0]
    figures = row[["share[b]", "share[b]_sd", "share[b]_lower", "share[b]_upper"]].tolist()
    assert figures == pytest.approx([exact.mean(), exact.std(), *exact.interval(0.95)], abs=0.02)
    curve = fit.fitted()
    np.testing.assert_allclose(curve["mean"].sum(axis=1), 1)
    np.testing.assert_allclose(curve["upper"]["b"], exact.ppf(0.975), atol=0.02)


def test_the_even_prior_and_the_default_alpha():
    y = grid.case("categorical", missing=True).y
    fit = dphmm.fit(y, dphmm.Categorical(0.5, centered=False), beta=2.0, method="exact", rng=0)
    exact = enumerate_posterior(len(y), categorical(y, dict.fromkeys("abc", 0.5)), len(y), 2.0)
    assert fit.log_evidence == pytest.approx(exact.log_evidence, abs=1e-9)


def test_the_papers_sampler_keeps_a_plain_change():
    fit = dphmm.fit(list("ab" * 30 + "cd" * 20), method="boundary", **QUICK)
    assert fit.changepoints.tolist() == [60]


def polars(values, kind):
    pl = pytest.importorskip("polars")
    return pl.Series(
        values, dtype=pl.Enum(["b", "a", "unused"]) if kind == "Enum" else getattr(pl, kind)
    )


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        lambda x: [np.nan if item is None else item for item in x],
        lambda x: np.array(x, object),
        lambda x: np.array([item or "" for item in x]),
        lambda x: np.array([item or "" for item in x], "S"),
        lambda x: np.ma.masked_equal([item or "z" for item in x], "z"),
        lambda x: pd.Series(x, dtype=object),
        lambda x: pd.Series(x, dtype="string"),
        lambda x: pd.Series(x, dtype="category"),
        pd.Categorical,
        pd.DataFrame,
        lambda x: pd.DataFrame({"day": pd.date_range("2024", periods=len(x)), "code": x}),
        *(lambda x, kind=kind: polars(x, kind) for kind in ("String", "Categorical", "Enum")),
    ],
)
def test_every_container_gives_the_same_fit(convert):
    y = [None, *"a" * 20, None, *"b" * 15]
    fit, expected = dphmm.fit(convert(y), **QUICK), dphmm.fit(y, "categorical", **QUICK)
    assert categories(fit) == ["a", "b"]
    assert "Missing:    2 points" in fit.summary()
    np.testing.assert_array_equal(fit.change_probability, expected.change_probability)


@pytest.mark.parametrize(
    "y",
    [
        [200, 200, None, 404],
        np.array([200, 200, np.nan, 404]),
        pd.Series([200, 200, None, 404], dtype="Int64"),
        pd.Series([200, 200, None, 404], dtype="category"),
        ["200", 200, None, "404"],
    ],
)
def test_codes_are_categories_where_the_model_is_named(y):
    assert categories(dphmm.fit(y, "categorical", **QUICK)) == ["200", "404"]


@pytest.mark.parametrize(
    "y",
    [["1.5", "2"] * 9, ["n/a", "$3"] * 9, ["2024-01-01"] * 9, ["a", 1] * 9, list("abcdefgh")],
)
def test_auto_does_not_guess_at_other_text(y):
    with pytest.raises(TypeError, match=r'has text at index 0.*model "categorical"'):
        dphmm.fit(y)


def test_a_categorical_is_taken_at_its_word_only_if_it_holds_text():
    codes = pd.Series([200, 404] * 9, dtype="category")
    assert dphmm.fit(codes, **QUICK).model.name != "categorical"
    assert dphmm.fit(codes.astype(str).astype("category"), **QUICK).model == dphmm.Categorical()


@pytest.mark.parametrize(("n", "kept"), [(200, 8), (600, 20), (4000, 64)])
def test_the_rarest_are_pooled(n, kept):
    y = np.random.default_rng(0).permutation(np.r_[np.arange(100), np.zeros(n - 100, int)])
    fit = dphmm.fit(y, "categorical", **QUICK)
    names = categories(fit)
    assert (len(names), names[0], names[-1]) == (kept, "0", f"({101 - kept} others)")
    assert not len(fit.changepoints)


@pytest.mark.parametrize(("count", "n"), [(20, 100), (24, 720), (60, 300), (64, 2000)])
def test_many_even_categories_are_not_cut_to_pieces(count, n):
    series = np.random.default_rng(0).integers(count, size=(5, n))
    fits = dphmm.fit_many(list(series), "categorical", **QUICK)
    assert fits.changes["key"].nunique() <= 1
    assert np.mean([fit.draws["count"].mean() for fit in fits.values()]) < 3


@pytest.mark.parametrize("y", [["a"], ["a"] * 30, [None] * 30 + ["a", "b"]])
def test_next_to_nothing(y, tmp_path):
    fit = dphmm.fit(y, "categorical", **QUICK)
    assert fit.summary().startswith("No change")
    assert len(fit.changes) == len(fit.category_changes) == 0
    fit.plot(ax=Figure().add_subplot())
    fit.report(tmp_path / "page.html")


def test_runs_are_warned_of():
    y = np.random.default_rng(0).choice(list("abc"), 300).repeat(4)
    with pytest.warns(dphmm.MisfitWarning, match="come in runs"):
        dphmm.fit(y, **QUICK)


def test_limits_and_ignored_points():
    y = drawn((500, [0.9, 0.1, 0]), (500, [0.7, 0.3, 0]), (300, [0.2, 0.2, 0.6]))
    fit = dphmm.fit(y, **QUICK)
    assert fit.changes["category"].tolist() == ["slow", "error"]
    for limited in (fit.limit(max_changes=1), fit.limit(min_size=0.4)):
        assert limited.changes["category"].tolist() == ["error"]
        assert 'share of "error" rose' in limited.summary()
    assert fit.limit(since=900).findings["category"].tolist() == ["error"]
    assert dphmm.fit(y, ignore=[(990, 1299)], **QUICK).changes["category"].tolist() == ["slow"]


def test_names_stay_text(tmp_path):
    y = drawn((200, [0.4, 0.3, 0, 0.3]), (200, [0.1, 0.1, 0.7, 0.1]), names=HOSTILE)
    fit = dphmm.fit(y, "categorical", **QUICK)
    figure = fit.plot(ax=Figure().add_subplot())
    figure.savefig(tmp_path / "plot.png")
    assert '"$\\frac{$"' in [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert "<b>" not in fit._repr_html_()
    assert "_a\nb" not in fit.summary()
    fit.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "=1+A1" in page
    assert "</script><b>" not in page
    assert formats.as_csv(fit.changes, True).endswith(b",'=1+A1\r\n")
    assert {x["category"] for x in json.loads(formats.as_json(fit))["category_changes"]} == {
        *HOSTILE
    }


def test_the_plot_shows_the_shares(fit):
    ax = fit.plot(ax=Figure().add_subplot()).axes[0]
    curves = [line.get_ydata() for line in ax.lines if line.get_gid() == "share"]
    assert [text.get_text() for text in ax.get_legend().get_texts()][:3] == [
        '"error"',
        '"ok"',
        '"slow"',
    ]
    np.testing.assert_allclose(np.sum(curves, axis=0), 1)
    np.testing.assert_allclose(curves[0][[100, -100]], [0.02, 0.22], atol=0.04)


def test_it_is_saved_and_pickled(fit, tmp_path):
    fit.save(tmp_path / "fit")
    for again in (dphmm.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert (again.summary(), again.model) == (fit.summary(), fit.model)
        for name in ("changes", "category_changes", "segments"):
            pd.testing.assert_frame_equal(getattr(again, name), getattr(fit, name))


@pytest.mark.parametrize("names", [["ok", "slow"], ["ok", "ok", "error"], [1, 2, 3], []])
def test_a_file_with_the_wrong_categories_is_refused(fit, names, tmp_path):
    fit.save(tmp_path / "fit")
    with zipfile.ZipFile(tmp_path / "fit") as old, zipfile.ZipFile(tmp_path / "bad", "w") as new:
        for member in old.namelist():
            content = old.read(member)
            if member.endswith(".json"):
                tree = json.loads(content)
                tree["series"]["categories"] = names
                content = json.dumps(tree)
            new.writestr(member, content)
    with pytest.raises(ValueError, match="categor"):
        dphmm.load(tmp_path / "bad")


def test_a_batch_of_words_and_numbers(tmp_path):
    numbers = np.random.default_rng(0).normal(size=100) + 9 * (np.arange(100) >= 50)
    series = {"words": WORDS, "numbers": numbers, "quiet": WORDS[:500]}
    for _ in ("fitted", "resumed"):
        fits = dphmm.fit_many(series, directory=tmp_path / "batch", **QUICK)
        assert fits.changes["category"].tolist() == ["error", None]
        assert dict(fits.findings[["key", "category"]].to_numpy()) == {
            "words": "error",
            "numbers": None,
        }
    assert 'share of "error" rose' in fits.to_markdown()
    fits.report(tmp_path / "page.html")
    assert "drawn as shares" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (WORDS, {"season": 7}, "no season="),
        (WORDS, {"scale": "log"}, "no scale="),
        (WORDS, {"noise": "drifting"}, "no noise="),
        (WORDS, {"outliers": True}, "no outliers="),
        (WORDS, {"kinds": "level"}, "no kinds="),
        (WORDS, {"controls": np.arange(1000)}, "no controls="),
        (WORDS, {"exposure": 2}, "takes no exposure"),
        ([1.5, 2], {}, "whole number, and y has 1.5"),
        ([1, np.inf], {}, "whole number, and y has inf"),
        ([{}, {}], {}, "cannot be a category"),
        ([None, ""], {}, "every value of y is missing"),
        ([], {}, "empty"),
        ("ACGT", {}, r"pass list\(y\)"),
        (np.ones((9, 2)), {}, "takes one column"),
    ],
)
def test_refusals(y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dphmm.fit(y, "categorical", **options)


def test_what_needs_numbers_is_refused(fit):
    for call in (
        lambda: fit.forecast(3),
        lambda: fit.plot("forecast"),
        lambda: fit.limit(worse="up"),
        fit.monitor,
        lambda: dphmm.Monitor("categorical"),
        lambda: dphmm.effect(np.arange(99) % 3, 80, model="categorical"),
    ):
        with pytest.raises(ValueError, match="categor"):
            call()
    with pytest.raises(ValueError, match="pseudo_count"):
        dphmm.Categorical(0)


def test_an_effect_on_words_is_not_told_to_name_the_model_it_was_given():
    with pytest.raises(ValueError, match="no effect or monitor"):
        dphmm.effect(list("abc") * 33, 80, model="categorical")
