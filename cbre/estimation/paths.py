"""Path reliability and R_c: Definition 4 of Krishnamurthy and Mathur, at any DOI."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from scipy import sparse

from cbre.errors import InputError
from cbre.estimation.arrays import Flags, Floats, Rows
from cbre.estimation.system import System, replaced, solve

Doi: TypeAlias = float | str | Mapping[str, float | str]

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


def read_doi(doi: Doi) -> float | dict[str, float] | None:
    """One DOI, or one for each glob, or None for "auto"."""
    if isinstance(doi, Mapping):
        return {glob: check_doi(value, f"The doi of {glob!r}") for glob, value in doi.items()}
    return None if isinstance(doi, str) and doi == "auto" else check_doi(doi)


def collapse(counts: sparse.csr_array, doi: float | Floats) -> sparse.csr_array:
    """The exponents min(n, DOI), for one DOI or one a column."""
    exponents = (
        doi[counts.indices] if isinstance(doi, np.ndarray) else np.full(counts.nnz, doi * 1.0)
    )
    np.minimum(exponents, counts.data, out=exponents)
    return sparse.csr_array((exponents, counts.indices, counts.indptr), shape=counts.shape)


def executions(counts: sparse.csr_array, among: Flags | None = None) -> Floats:
    """How many runs executed each component."""
    size = counts.shape[1]
    runs = np.zeros(size)
    for start in range(0, counts.nnz, _BLOCK):
        runs += np.bincount(counts.indices[start : start + _BLOCK], minlength=size)
    return runs if among is None or among.all() else runs - executions(counts[~among])


def mean_variance(values: Floats, weights: Floats, strata: Rows | None) -> tuple[float, float]:
    """The sampling variance of a weighted mean, and its degrees of freedom (Satterthwaite's).

    The weights sum to 1 and are equal within a stratum. A stratum with a single run borrows
    the spread of all runs.
    """
    used = weights > 0
    values, weights = values[used], weights[used]
    if len(values) < 2 or np.ptp(values) == 0:
        return 0.0, np.inf
    labels = np.zeros(len(values), dtype=np.intp)
    if strata is not None:
        labels = np.unique(strata[used], return_inverse=True)[1]
    sizes = np.bincount(labels)
    squares = np.bincount(labels, (values - (np.bincount(labels, values) / sizes)[labels]) ** 2)
    freedom = np.maximum(sizes - 1, 1)
    spreads = np.where(sizes > 1, squares / freedom, values.var(ddof=1))
    terms = np.bincount(labels, weights**2) * spreads
    variance = float(terms.sum())
    if variance < 1e-30:
        return 0.0, np.inf
    return variance, variance**2 / float(np.sum(terms**2 / freedom))


class Paths(System):
    """R_c: the weighted mean over runs of ∏ R_m ^ exponent.

    `factors` multiplies each run's path reliability, for whatever the columns leave out.
    """

    def __init__(
        self,
        exponents: sparse.csr_array,
        weights: Floats | None = None,
        *,
        strata: Rows | None = None,
        factors: Floats | None = None,
    ) -> None:
        self._exponents = exponents
        weights = np.ones(exponents.shape[0]) if weights is None else weights
        self._weights = weights / weights.sum()
        self._strata = strata
        self._factors = 1.0 if factors is None else factors
        self._by_column: sparse.csc_array | None = None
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

    def needed(self, r: Floats, place: int, target: float) -> float:
        if self._by_column is None:
            self._by_column = self._exponents.tocsc()
        column = slice(*self._by_column.indptr[place : place + 2])
        rows, powers = self._by_column.indices[column], self._by_column.data[column]
        factors = np.broadcast_to(self._factors, self._weights.shape)[rows]
        others = Paths(self._exponents[rows], factors=factors).per_run(replaced(r, place, 1.0))
        mass = self._weights[rows] * others
        goal = target - self.reliability(r) + float(mass @ r[place] ** powers)
        return solve(lambda value: float(mass @ value**powers), r[place], goal)

    def sampling(self, r: Floats) -> tuple[float, float]:
        return mean_variance(self.per_run(r), self._weights, self._strata)
