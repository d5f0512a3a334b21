"""What ``fit`` returns."""

from __future__ import annotations

import os
from dataclasses import replace

from dphmm import _summary
from dphmm._posterior import Posterior
from dphmm._record import Record


class Fit(Posterior):
    """The posterior of a series' change-points. Made by :func:`fit` and :func:`load`."""

    def summary(self) -> str:
        """The result in words and tables. Printing the fit shows the same."""
        return _summary.text(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the result to a file, whole or not at all. :func:`load` reads it back."""
        from dphmm import _storage

        _storage.write(replace(self._record, regime_summaries=self._regime_summaries), path)

    def __repr__(self) -> str:
        return self.summary()

    def __reduce__(self) -> tuple[type[Fit], tuple[Record]]:
        return Fit, (self._record,)


def load(path: str | os.PathLike[str]) -> Fit:
    """Reads a result that :meth:`Fit.save` wrote. It runs no code from the file."""
    from dphmm import _storage

    return Fit(_storage.read(path))
