"""The parts of a background together, and the one way from data to what a model sees."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dphmm._background.idle import Idle
from dphmm._background.ignored import Ignored
from dphmm._background.jumps import Jumps
from dphmm._background.noise import Noise
from dphmm._background.outliers import Outliers
from dphmm._background.part import Carry, Chunk, Effect, History, Mask, Part, Regressed, nowhere
from dphmm._background.ranks import Rank, RankLine
from dphmm._background.regression.controls import Controls, Uncontrolled
from dphmm._background.regression.holidays import Holidays
from dphmm._background.repeats import Held
from dphmm._background.scale import Linear, Log, RateOfChange, Scale, Steps
from dphmm._background.season import Season
from dphmm._base import Document, Floats, Integers, entry, optional_entry, require
from dphmm._models import Model, Trend, traits
from dphmm._series import Clock, Series

PARTS: list[type[Mask | Effect]] = [
    Season,
    Jumps,
    Controls,
    Holidays,
    Idle,
    Held,
    Outliers,
    Ignored,
    Uncontrolled,
]
"""Every kind of mask and effect. A background has at most one of each."""
SCALES: dict[str, type[Scale]] = {kind.name: kind for kind in (Linear, Log, Rank)}
"""Those that a user can ask for."""
KINDS = ("level", "slope", "spread", "dynamics", "shape")
SHAPE = ("shape",)
"""The `kinds` of a fit whose draws are of its windows' symbols."""
_LEAST_FACTOR = 0.01
"""Effects may bring a rate this far down. At 0, one event would be impossible."""

P = TypeVar("P", bound=Mask | Effect)


def as_rates(series: Series) -> Series:
    """Counts for each unit of exposure or trial. Where there was none, they are missing."""
    if (sizes := series.sizes) is None:
        return series
    return replace(series, exposure=None, trials=None).with_values(_rates(series.values, sizes))


def _rates(values: Floats, sizes: Floats) -> Floats:
    return values / np.where(sizes > 0, sizes, np.nan)


def rate_factors(effects: Floats) -> Floats:
    return np.maximum(1 + effects, _LEAST_FACTOR)


def _without(values: Floats, positions: Integers) -> Floats:
    if len(positions):
        values = values.copy()
        values[positions] = np.nan
    return values


class Forwarded(NamedTuple):
    values: Floats
    weights: Floats | None
    """Under normal noise, a factor on each point's variance. For counts, its exposure or trials."""
    carry: Carry


@dataclass(frozen=True, eq=False)
class Background:
    """By default there is none, and the model sees the series as it was given."""

    scale: Scale = field(default_factory=Linear)
    noise: Noise = field(default_factory=Noise)
    parts: tuple[Mask | Effect, ...] = ()
    """Those that do something, in the order of PARTS."""
    spaced: bool = False
    """Trend and wander follow the times, not the positions."""
    kinds: tuple[str, ...] | None = None
    """What may change, if the user has said. All else is background."""

    def lets_change(self, kind: str) -> bool:
        return self.kinds is None or kind in self.kinds

    @property
    def of_shapes(self) -> bool:
        return self.kinds == SHAPE

    @property
    def lines_join(self) -> bool:
        return self.lets_change("slope") and not self.lets_change("level")

    def having(self, *new: Mask | Effect) -> "Background":
        """Each takes the place of the one of its kind."""
        every = (*reversed(new), *self.parts)
        latest = (next((x for x in every if isinstance(x, kind)), None) for kind in PARTS)
        return replace(self, parts=tuple(part for part in latest if part))

    def part(self, kind: type[P]) -> P:
        for part in self.parts:
            if isinstance(part, kind):
                return part
        return kind()

    @property
    def masks(self) -> list[Mask]:
        return [part for part in self.parts if isinstance(part, Mask)]

    @property
    def effects(self) -> list[Effect]:
        return [part for part in self.parts if isinstance(part, Effect) and part.acts]

    @property
    def given(self) -> list[Mask | Effect]:
        """The parts that the user gave."""
        return [part for part in self.parts if part.option]

    @property
    def regressed(self) -> list[Regressed]:
        return [part for part in self.parts if isinstance(part, Regressed)]

    def refitted(self, series: Series, values: Floats, *, seasonal: bool) -> "Background":
        """With the holidays and controls fitted in turns to these values on its scale."""
        parts, chunk = self.regressed, Chunk.of(series)
        result, logged = (
            self.having(*(part.times(0) for part in parts)),
            self.scale.name == Log.name,
        )
        for turn, part in enumerate(parts + parts[:-1]):
            others = [x for x in result.regressed if x.acts and type(x) is not type(part)]
            if others or turn < len(parts):
                rest = values - sum(other.over(chunk) for other in others)
                result = result.having(part.fitted(series, rest, logged=logged, seasonal=seasonal))
        return result

    def with_effects_times(self, factor: float) -> "Background":
        return self.having(*(effect.times(factor) for effect in self.effects))

    @property
    def season(self) -> Season:
        return self.part(Season)

    @property
    def outliers(self) -> Integers:
        return self.part(Outliers).positions

    def with_outliers(self, positions: Integers) -> "Background":
        return self.having(Outliers(positions.astype(np.int64)))

    # The way to the model.

    def forward(self, chunk: Chunk, carry: Carry, *, gaussian: bool) -> Forwarded:
        """Through the masks, the scale and the effects. Chunk by chunk it gives the same."""
        # Among rates of change, an outlier is a step, and its point is where the next one begins.
        late = self.part(Outliers) if isinstance(self.scale, RateOfChange) else Outliers()
        values = chunk.values
        for mask in self.masks:
            if mask is not late:
                hidden, carry = mask.hides(chunk, carry)
                values = _without(values, hidden)
        if gaussian and chunk.sizes is not None:
            values = _rates(values, chunk.sizes)
        chunk, carry = self.scale.forward(chunk._replace(values=values), carry)
        chunk = chunk._replace(values=_without(chunk.values, late.positions))
        if not gaussian:
            sizes = chunk.sizes
            if self.effects:
                sizes = rate_factors(self.effects_over(chunk)) * (1 if sizes is None else sizes)
            return Forwarded(chunk.values, sizes, carry)
        for effect in self.effects:
            chunk = chunk._replace(values=effect.removed_from(chunk))
        return Forwarded(chunk.values, self.noise.factors(chunk), carry)

    @property
    def is_forgetful(self) -> bool:
        """A new point is taken forward without those before it, and is never left out."""
        return not (self.masks or isinstance(self.scale, RateOfChange))

    @property
    def follows_time(self) -> bool:
        """What it does to a new point depends on when that comes."""
        return bool(self.effects or self.noise.spread or self.spaced)

    def seen(self, series: Series) -> Series:
        """Without the values that play no part in anything."""
        for mask in self.masks:
            series = series.without(mask.positions_in(series)) if mask.unseen else series
        return series

    def levelled(self, series: Series) -> Series:
        """Without the values that say nothing of their regime's level."""
        return series.without(
            np.concatenate([nowhere(), *(x.unlike_the_level(series) for x in self.masks)])
        )

    def blind(self, series: Series) -> Integers:
        """The points at which no change can show."""
        return np.concatenate([nowhere(), *(mask.blind(series) for mask in self.masks)])

    def history(self, series: Series) -> History:
        unread = (self.part(kind).positions_in(series) for kind in (Held, Idle))
        rates = as_rates(series).without(np.concatenate(list(unread))).values
        readings = rates[~np.isnan(rates)]
        sizes = series.sizes
        if isinstance(self.scale, RateOfChange):
            sizes = self.scale.forward(Chunk.of(series)._replace(values=rates), Carry())[0].sizes
        return History(series, readings, sizes, self.scale.grain(readings))

    def continued(self, history: History) -> "Background":
        """As it applies to the points that follow."""
        scale, noise = self.scale.continued(history), self.noise.continued(history)
        parts = (part.continued(history) for part in self.parts)
        return Background(scale, noise, spaced=self.spaced).having(*parts)

    # The way back.

    def effects_over(self, chunk: Chunk) -> Floats:
        return sum((effect.over(chunk) for effect in self.effects), np.zeros(len(chunk.values)))

    def log_mean_factor(self, rows: Integers) -> Floats:
        """What the effects add to a level on the scale, for its mean in the long run."""
        effects = self.effects if isinstance(self.scale, Log) else []
        return sum((effect.log_mean_factor(rows) for effect in effects), np.zeros(rows.shape))

    def adjusted(self, values: Floats, mean: Floats, level: Floats, *, gaussian: bool) -> Floats:
        """The values without the effects that take the level to the mean."""
        return (self.scale.for_sizes() if gaussian else Log()).adjusted(values, mean, level)

    def under(self, model: Model) -> "Background":
        """With the scale of a model that takes logs itself."""
        return replace(self, scale=Log(1.0)) if traits(model).logarithmic else self

    def model_of_values(self, model: Model) -> Model:
        """A rate's level is a slope."""
        return Trend() if isinstance(self.scale, RateOfChange) else model

    # What it costs, and how it is told.

    def price(self, n: int, model: Model) -> float:
        """In nats, of the numbers that were fitted to n points and then held (Schwarz 1978)."""
        numbers = sum(part.numbers(n) for part in (*self.parts, self.noise))
        if self.noise.shared and getattr(model, "variance", None) is None:
            numbers += 1
        return numbers * math.log(max(n, 1)) / 2

    @property
    def _cycles(self) -> dict[float, str]:
        named = {period: end for part in self.parts for period, end in part.cycles_named().items()}
        return dict(sorted(named.items()))

    @property
    def periods(self) -> list[float]:
        return list(self._cycles)

    @property
    def noise_option(self) -> str:
        """The `noise` that allows for it."""
        if self.noise.kind == "drifting" or isinstance(self.scale, RateOfChange):
            return "drifting"
        return "correlated" if self.noise.kind != "white" or self.part(Held) else "white"

    def call(self, model: Model) -> str | None:
        """How a message tells a user to ask for a model under it, if there is a way."""
        if isinstance(self.scale, Steps):
            return None
        if isinstance(self.scale, RateOfChange):
            return '"trend" with noise="drifting"'
        options = ["season=True"] if self.season else []
        if self.scale != Linear():
            options.append(f'scale="{self.scale.name}"')
        if self.noise_option != "white":
            options.append(f'noise="{self.noise_option}"')
        return " with ".join(filter(None, [traits(model).call, " and ".join(options)]))

    def qualified(self, model: Model) -> str:
        """The name of a model under this background."""
        if self.of_shapes:
            return "shape"
        kind = traits(model)
        shared = " with one variance" if kind.trend and self.noise.shared else ""
        return kind.label + shared + self.scale.subject

    def words(self, clock: Clock) -> list[str]:
        """Such as "weekly cycle" and "log scale"."""
        cycles = self._cycles
        for period in self.noise.spread.periods:
            cycles.setdefault(period, " in the spread")
        named = [cycle_name(period, clock) + end for period, end in cycles.items()]
        parts: tuple[Part, ...] = self.scale, *self.parts, self.noise
        return named + [word for part in parts for word in part.words()]

    # Its saved form.

    def save(self, document: Document) -> None:
        document.tree["background"] = tree = dict[str, Any](spaced=bool(self.spaced))
        if self.kinds:
            tree["kinds"] = list(self.kinds)
        for part in (self.scale, self.noise, *map(self.part, PARTS)):
            part.save(tree, document)

    @classmethod
    def load(cls, document: Document, n: int, *, gaussian: bool) -> "Background":
        if document.tree["version"] == 1:
            return cls().having(Outliers.load({}, document, n))
        tree = entry(document.tree, "background", dict)
        scale, noise = _load_scale(tree, document), Noise.load(tree, document, n)
        plain = isinstance(scale, Linear | Steps) and not (noise.wander or noise.spread)
        require(gaussian or plain, "the background does not suit the model")
        parts = (kind.load(tree, document, n) for kind in PARTS)
        kinds = tuple(optional_entry(tree, "kinds", list) or ()) or None
        require(all(kind in KINDS for kind in kinds or ()), "a kind of change is unknown")
        return cls(scale, noise, spaced=entry(tree, "spaced", bool), kinds=kinds).having(*parts)


def _load_scale(tree: dict[str, Any], document: Document) -> Scale:
    name, offset = entry(tree, "scale", str), entry(tree, "offset", float)
    unit, floor = (optional_entry(tree, key, float) for key in ("unit", "floor"))
    known = name in SCALES and math.isfinite(offset) and (offset >= 0 or unit is not None)
    require(known and 0 <= (floor or 0) < math.inf, "the scale is unknown")
    scale = Log(offset, floor or 0.0) if name == Log.name else SCALES[name]()
    if unit is not None:
        require(name == Steps.name and 0 < unit < math.inf, "the scale is unknown")
        scale = Steps(offset, unit)
    elif (line := document.optional_floats("monitor/ranks", 3, None)) is not None:
        scale = RankLine(*line)
    return RateOfChange(scale) if entry(tree, "differenced", bool) else scale


def cycle_name(period: float, clock: Clock) -> str:
    if clock.calendar:
        lengths = {"hourly": 1 / 24, "monthly": 365.2425 / 12, "quarterly": 365.2425 / 4}
        known = clock.calendar | {name: clock.steps_in(days) for name, days in lengths.items()}
        for name, steps in known.items():
            if abs(period - steps) < 0.005 * steps:
                return f"{name} cycle"
    return f"cycle of {period:,.{0 if period > 1000 else 1}f} points".replace(".0 ", " ")
