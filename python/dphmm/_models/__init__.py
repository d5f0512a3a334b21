"""The models, and their names."""

from dphmm._models.base import Model
from dphmm._models.counts import Binomial, NegativeBinomial, Poisson
from dphmm._models.gaussian import AR, MeanVariance, Normal, Regression, Trend

__all__ = [
    "AR",
    "MODELS",
    "Binomial",
    "MeanVariance",
    "Model",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Regression",
    "Trend",
]

MODELS: dict[str, type[Model]] = {
    kind.name: kind
    for kind in (Normal, MeanVariance, Poisson, AR, Trend, Regression, NegativeBinomial, Binomial)
}
