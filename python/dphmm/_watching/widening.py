"""A wider model, for a stream that "auto" took for 0/1 and that has brought another value."""

from dataclasses import replace

import numpy as np

from dphmm import _core
from dphmm._background import SHARED_SHAPE, Carry
from dphmm._base import Floats
from dphmm._watching.core import LevelSettings, Observations, RateSettings, catch_up
from dphmm._watching.points import Points
from dphmm._watching.preparation import LARGEST, MOST_COUNTED
from dphmm._watching.recipe import FAMILIES, Recipe
from dphmm._watching.state import State

REMEMBERED = 200
"""The most points that stand for the current regime in the new filter."""


def first_stray(recipe: Recipe, values: Floats) -> int | None:
    """The place of the first value that calls for a wider model."""
    if not recipe.provisional:
        return None
    most = 1 if recipe.label == "binomial" else MOST_COUNTED
    values = recipe.preparation.background.scale(values)
    strays = np.abs(values - np.rint(values.clip(0, most))) > 0
    return int(strays.argmax()) if strays.any() else None


def _like_the_regime(watcher: _core.Watcher) -> Floats:
    """Counts at the likeliest regime's level."""
    weights, parameters, _ = watcher.predict(Observations(np.zeros(1)))
    level = parameters.reshape(-1, 3)[weights.argmax(), 2]
    count = min(watcher.size(), REMEMBERED)
    if level > 1:
        return np.random.default_rng(0).poisson(level, count).astype(np.float64)
    if min(level, 1 - level) * count < 1.5:  # no more than the prior gives to a constant
        level = round(level)
    return np.asarray(np.diff(np.rint(level * np.arange(count + 1.0))))


def _recipe(recipe: Recipe, past: Floats, stray: float) -> Recipe:
    level = float(past.mean())
    if 0 <= stray <= MOST_COUNTED and stray % 1 == 0 and not (past == 1).all():
        old = recipe.settings
        assert isinstance(old, RateSettings)
        new = old._replace(
            family=FAMILIES.index("poisson"), shape=1.0, rate=1 + old.rate / old.shape
        )
        return replace(recipe, label="poisson", settings=new)
    # A constant has no grain of its own, so the stray value gives one.
    grain = 1.0 if past.std() else float(np.clip(abs(stray - level) / 10, 1 / LARGEST, 1))
    unit = np.sqrt(past.var() + grain**2 / 12)
    preparation = replace(
        recipe.preparation,
        gaussian=True,
        rounding=False,
        grain=grain * float(recipe.preparation.background.scale.slope_at(past)),
        centres=(level,),
        units=(float(unit),),
    )
    learn_noise = recipe.settings.learn_noise
    settings = LevelSettings(1.0, SHARED_SHAPE, [0.0], [4.0], learn_noise=learn_noise)
    return replace(
        recipe, label="normal", preparation=preparation, settings=settings, provisional=False
    )


def widened(state: State, watcher: _core.Watcher, stray: float) -> tuple[Recipe, _core.Watcher]:
    """Poisson where counts can explain it all, or else normal, and a filter at the same level."""
    assert state.recipe is not None
    past = _like_the_regime(watcher)
    stray = state.recipe.preparation.background.scale(np.array([stray])).item()
    recipe, first = _recipe(state.recipe, past, stray), watcher.size() - len(past)
    values = recipe.preparation.background.scale.inverse(past)
    prepared, _ = recipe.preparation(Points(values, None, None, None), None, first, Carry())
    wider = recipe.watcher(state.false_alarms, state.max_starts, first)
    wider.acknowledge()
    catch_up(wider, prepared, first)
    return recipe, wider
