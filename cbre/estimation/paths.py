"""Path reliability and R_c: Definition 4 of Krishnamurthy and Mathur, at any DOI."""

import math

import numpy as np
from scipy import sparse

from cbre.errors import InputError
from cbre.estimation.arrays import Floats
from cbre.estimation.system import System

_BLOCK = 2_000_000  # Entries of the matrix whose temporary copies exist at one time.


def check_doi(doi: object, name: str = "doi") -> float:
    """`doi` as a number from 1 to infinity. Text such as `1.5` or `inf` is read too."""
    try:
        value = float(doi) if isinstance(doi, int | float | str | np.number) else math.nan
    except ValueError:
        value = math.nan
    if isinstance(doi, bool) or not value >= 1:
        raise InputError(f"{name} is {doi!r}, but must be a number of at least 1, or inf")
    return value


def collapse(counts: sparse.csr_array, doi: float | Floats) -> sparse.csr_array:
    """The exponents min(n, DOI), for one DOI or one a column."""
    cap = doi[counts.indices] if isinstance(doi, np.ndarray) else doi
    exponents = np.minimum(counts.data, cap, dtype=np.float64)
    return sparse.csr_array((exponents, counts.indices, counts.indptr), shape=counts.shape)


def weighted_mean_variance(values: Floats, weights: Floats) -> tuple[float, float]:
    """The variance of a mean whose weights sum to 1, and its degrees of freedom (by Kish)."""
    size = 1 / float(weights @ weights)
    if size < 1 + 1e-9:
        return 0.0, 0.0
    spread = weights * (values - weights @ values)
    variance = float(spread @ spread) * size / (size - 1)
    return variance if variance > 1e-30 else 0.0, size - 1


class Paths(System):
    """R_c: the weighted mean over runs of ∏ R_m ^ exponent.

    `factors` multiplies each run's path reliability, for whatever the columns leave out.
    """

    def __init__(
        self,
        exponents: sparse.csr_array,
        weights: Floats | None = None,
        factors: Floats | None = None,
    ) -> None:
        self._exponents = exponents
        weights = np.ones(exponents.shape[0]) if weights is None else weights
        self._weights = weights / weights.sum()
        self._factors = 1.0 if factors is None else factors
        self._last: tuple[Floats, Floats, Floats] | None = None

    def per_run(self, r: Floats) -> Floats:
        """The path reliability of each run."""
        product, zeros = self._products(r)
        return np.where(zeros > 0, 0.0, product)

    def _products(self, r: Floats) -> tuple[Floats, Floats]:
        """For each run, the product over reliabilities above 0, and the others' exponents."""
        if self._last is None or not np.array_equal(self._last[0], r):
            dead = r <= 0
            product = np.exp(self._exponents @ np.log(np.where(dead, 1.0, r))) * self._factors
            zeros = self._exponents @ dead.astype(float) if dead.any() else np.zeros_like(product)
            self._last = r.copy(), product, zeros
        return self._last[1:]

    def reliability(self, r: Floats) -> float:
        return float(np.average(self.per_run(r), weights=self._weights))

    def gradient(self, r: Floats) -> Floats:
        product, zeros = self._products(r)
        mass = self._weights * product
        slopes: Floats = (mass * (zeros == 0)) @ self._exponents / np.where(r > 0, r, 1.0)
        if (r <= 0).any():
            # At 0, only paths with a single factor of 0, to the first power, have a slope.
            slopes = np.where(r > 0, slopes, (mass * (zeros == 1)) @ self._exponents)
        return slopes

    def gains(self, r: Floats) -> Floats:
        dead = r <= 0
        logs = np.log(np.where(dead, 1.0, r))
        _, zeros = self._products(r)
        path_logs, paths = self._exponents @ logs, self.per_run(r)
        scale = self._weights * self._factors
        gains = np.zeros(len(r))
        matrix = self._exponents
        step = max(1, _BLOCK * matrix.shape[0] // max(matrix.nnz, 1))
        for start in range(0, matrix.shape[0], step):
            rows = slice(start, start + step)
            edges = matrix.indptr[start : start + step + 1]
            sizes = np.diff(edges)
            places = matrix.indices[edges[0] : edges[-1]].astype(np.intp)
            powers = matrix.data[edges[0] : edges[-1]]
            without = np.exp(np.repeat(path_logs[rows], sizes) - powers * logs[places])
            if dead.any():
                without *= np.repeat(zeros[rows], sizes) - powers * dead[places] < 0.5
            without *= np.repeat(scale[rows], sizes)
            without -= np.repeat((self._weights[rows] * paths[rows]), sizes)
            gains += np.bincount(places, weights=without, minlength=len(r))
        return np.where(r < 1, gains, 0.0)

    def sampling(self, r: Floats) -> tuple[float, float]:
        return weighted_mean_variance(self.per_run(r), self._weights)
