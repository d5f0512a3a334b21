"""What stays the same within a regime: the models, their priors, and updates of those priors.

A `Model` is what a user writes. Its underscored members are for this folder alone. The rest of the
package uses `interface`, and never asks which model it has:

- `traits(model)` describes it;
- `Likelihood(model, series)` builds it, evaluates it and updates its hyperparameters;
- `check`, `rescaled` and `arguments` refuse, convert and save it.
"""

from dphmm._models import gaussian, priors, rates
from dphmm._models.base import MODELS, Model, Traits
from dphmm._models.categorical import Categorical
from dphmm._models.gaussian import AR, MeanVariance, Normal, Regression, Trend
from dphmm._models.interface import (
    Likelihood,
    arguments,
    check,
    named,
    rescaled,
    saved_fields,
    traits,
    with_default_priors,
    with_own_variances,
    with_variance_times,
)
from dphmm._models.priors import Flat, Gamma, InverseGamma, Jeffreys, Prior, Setting
from dphmm._models.rates import Binomial, NegativeBinomial, Poisson

__all__ = [
    "AR",
    "MODELS",
    "Binomial",
    "Categorical",
    "Flat",
    "Gamma",
    "InverseGamma",
    "Jeffreys",
    "Likelihood",
    "MeanVariance",
    "Model",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Prior",
    "Regression",
    "Setting",
    "Traits",
    "Trend",
    "arguments",
    "check",
    "gaussian",
    "named",
    "priors",
    "rates",
    "rescaled",
    "saved_fields",
    "traits",
    "with_default_priors",
    "with_own_variances",
    "with_variance_times",
]
