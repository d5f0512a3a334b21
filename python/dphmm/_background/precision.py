"""The inverse covariance of a noise whose spectrum is fitted by Whittle's likelihood."""

import numpy as np

from dphmm._base import Floats, Integers, cached_property

_PERSISTENCES = np.array([0, 0.5, 0.8, 0.95, 1])
_BANDS = 24
_UPDATES = 40


def _transform(values: Floats) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]]:
    """Of the values and their mirror image, so that the two ends need not meet."""
    return np.fft.rfft(np.concatenate([values, values[..., ::-1]], axis=-1))


class Precision:
    """The spectrum is a sum of those of white noise, autoregressions, a drift and a smooth curve.

    It gives no weight to the mean. The values must be of about unit size.
    """

    def __init__(self, residuals: Floats) -> None:
        self._n = n = len(residuals)
        power = np.abs(_transform(residuals)[1:n]) ** 2 / (2 * n) + 1e-18
        self._differenced = 4 * np.sin(np.pi * np.arange(1, n) / (2 * n)) ** 2
        kept = _PERSISTENCES[:, None]
        shapes = 1 / ((1 - kept) ** 2 + kept * self._differenced)
        shapes = np.vstack([shapes, shapes[-1] ** 2])

        starts = np.unique(np.geomspace(1, n, _BANDS, endpoint=False).astype(int)) - 1
        counts = np.diff(starts, append=n - 1)
        seen, basis = (np.add.reduceat(x, starts, axis=-1) / counts for x in (power, shapes))
        sizes = np.median(seen / basis, axis=1) / len(basis)
        for _ in range(_UPDATES):  # those of Févotte, Bertin and Durrieu (2009)
            model = sizes @ basis
            sizes *= (basis @ (counts * seen / model**2)) / (basis @ (counts / model))
        spectrum = sizes @ shapes
        self._weights = np.r_[0, 1 / spectrum, 0]
        self.log_likelihood = -float((np.log(spectrum) + power / spectrum).sum()) / 2

    def __call__(self, values: Floats) -> Floats:
        """Its product with a vector, or with each row."""
        return np.fft.irfft(self._weights * _transform(values))[..., : self._n]

    @cached_property
    def _kernel(self) -> Floats:
        return np.fft.irfft(self._weights)

    def entries(self, rows: Integers, columns: Integers) -> Floats:
        return np.asarray(self._kernel[rows - columns] + self._kernel[rows + columns + 1])

    def step_norms(self) -> Floats:
        """The quadratic form of a unit step at each point."""
        summed = np.fft.irfft(self._weights / np.r_[1, self._differenced, 1])
        return np.asarray(summed[0] - summed[::2])

    def gram(self, rows: Integers, columns: Integers, width: int) -> Floats:
        """That of the matrix with so many columns, which has a 1 for each of these places."""
        if len(rows) < self._n / 4:
            picks = np.eye(width)[columns]
            return np.asarray(picks.T @ self.entries(rows[:, None], rows) @ picks)
        dense = np.zeros((width, self._n))
        np.add.at(dense, (columns, rows), 1)
        return np.asarray(self(dense) @ dense.T)
