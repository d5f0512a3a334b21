"""The log prior weights of the choice, which add up. The structural model's own are in the core."""

from dphmm._models import Binomial, Model, NegativeBinomial, Poisson, Regression

SCALES = {"linear": 0, "log": -2, "rank": -2}
RATE_OF_CHANGE = -7
OWN_VARIANCES = -2
PART = -5
"""A slope, or noise that is not white. Where the data cannot tell steps from those, the steps are
what a user of a change-point model is asking about."""
LAGS = -10
"""A last resort: they can swallow a step or a slope, and their changes are hard to read."""
COUNTS: dict[Model, float] = {Poisson(): 0, NegativeBinomial(): -1.5}
SHARES: dict[Model, float] = {Binomial(): 0}
REGRESSIONS: dict[Model, float] = {
    Regression(): 0,
    Regression(trend=True): PART,
    Regression(order=1): LAGS,
}

DOUBTFUL = 1.1
"""Nats. A rival that is less far behind denies a change the 3 to 1 that a report needs."""
DECISIVE = 5
"""One that is further behind is not worth more work."""
