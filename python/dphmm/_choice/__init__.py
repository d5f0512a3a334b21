"""Which model to fit: the work of "auto", and the check of a model that the user named."""

from dphmm._choice.misfit import complaint
from dphmm._choice.selection import choose

__all__ = ["choose", "complaint"]
