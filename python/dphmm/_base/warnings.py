"""The warnings that a fit can give."""


class ConvergenceWarning(UserWarning):
    """The chains disagree, or a solver found no answer: the probabilities may be off."""


class MisfitWarning(UserWarning):
    """The named model plainly does not describe the data, so some changes may be false."""
