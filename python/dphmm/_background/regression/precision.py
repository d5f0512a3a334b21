"""The inverse covariance of a noise whose spectrum is fitted by Whittle's likelihood."""

import numpy as np
from numpy.typing import NDArray

from dphmm._background.spectrum import quick_size
from dphmm._base import Floats, Integers, cached_property

_PERSISTENCES = np.array([0, 0.5, 0.8, 0.95, 1])
_BANDS = 24
_UPDATES = 30


class Precision:
    """The spectrum is a sum of those of white noise, autoregressions, a drift and a smooth curve.

    It gives no weight to the mean. The values must be of about unit size.
    """

    def __init__(self, residuals: Floats) -> None:
        self._n = n = len(residuals)
        mirrored = np.concatenate([residuals, residuals[::-1]])  # so that the ends need not meet
        power = np.abs(np.fft.rfft(mirrored)[1:n]) ** 2 / (2 * n) + 1e-18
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
        self._weights = np.r_[0, 1 / (sizes @ shapes), 0]

    @cached_property
    def _kernel(self) -> Floats:
        return np.fft.irfft(self._weights)

    def entries(self, rows: Integers, columns: Integers) -> Floats:
        """A Toeplitz matrix, plus a Hankel one for the mirror."""
        return np.asarray(self._kernel[rows - columns] + self._kernel[rows + columns + 1])

    @cached_property
    def _transforms(self) -> tuple[int, NDArray[np.complex128], NDArray[np.complex128]]:
        """A quick length, and the two matrices as convolutions of that length."""
        n, kernel, size = self._n, self._kernel, quick_size(2 * self._n)
        toeplitz = np.concatenate([kernel[:n], np.zeros(size - 2 * n), kernel[n:]])
        return size, np.fft.rfft(toeplitz), np.fft.rfft(kernel[1:], size)

    def __call__(self, values: Floats) -> Floats:
        """Its product with a vector, or with each row."""
        size, toeplitz, hankel = self._transforms
        transform = np.fft.rfft(values, size)
        return np.fft.irfft(toeplitz * transform + hankel * transform.conj(), size)[..., : self._n]

    def step_norms(self) -> Floats:
        """The quadratic form of a unit step at each point."""
        summed = np.fft.irfft(self._weights / np.r_[1, self._differenced, 1])
        return np.asarray(summed[0] - summed[::2])

    def gram(self, rows: Integers, columns: Integers, width: int) -> Floats:
        """That of the matrix with so many columns, which has a 1 for each of these places."""
        if len(rows) ** 2 < 4 * width * self._n:
            picks = np.eye(width)[columns]
            return np.asarray(picks.T @ self.entries(rows[:, None], rows) @ picks)
        dense = np.zeros((width, self._n))
        np.add.at(dense, (columns, rows), 1)
        return np.asarray(self(dense) @ dense.T)
