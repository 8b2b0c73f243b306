"""A system in which some components follow a fitted model, and the rest Definition 4."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cbre.estimation.arrays import Flags, Floats, Rows
from cbre.estimation.paths import Paths
from cbre.estimation.profile import Weighting
from cbre.estimation.system import System


@dataclass(frozen=True, eq=False)
class Modelled(System):
    """The model holds at the measured reliabilities, and is scaled for any others.

    Raising a component's reliability mends an equal share of each of its predicted failures.
    Lowering it fails an equal share of each pass that executes it. For a model that gives all
    runs the same probability, this is Definition 4 at DOI 1.
    """

    exponents: sparse.csr_array
    """Of the other components. The columns at `places` are empty."""
    weighting: Weighting
    places: Rows
    measured: Floats
    passing: Floats
    """With a row for each of `places`, and a column for each run."""
    executed: Flags

    def reliability(self, r: Floats) -> float:
        return self._paths(r).reliability(r)

    def sampling(self, r: Floats) -> tuple[float, float]:
        return self._paths(r).sampling(r)

    def gradient(self, r: Floats) -> Floats:
        """At a measured reliability, the slope is the one upward."""
        slopes = self._paths(r).gradient(r)
        slopes[self.places] = np.sum(self._others(r) * self._slopes(r), axis=1)
        return slopes

    def gains(self, r: Floats) -> Floats:
        gains = self._paths(r).gains(r)
        mended = self._scaled(np.ones_like(r)) - self._scaled(r)
        gains[self.places] = np.sum(self._others(r) * mended, axis=1)
        return gains

    def _slopes(self, r: Floats) -> Floats:
        measured = self.measured[:, None]
        upward = (r[self.places, None] >= measured) & (measured < 1)
        rising = (1 - self.passing) / np.where(measured < 1, 1 - measured, 1)
        falling = self.passing * self.executed / np.where(measured > 0, measured, 1)
        return np.where(upward, rising, falling)

    def _scaled(self, r: Floats) -> Floats:
        change = (r[self.places] - self.measured)[:, None]
        return np.asarray(np.clip(self.passing + change * self._slopes(r), 0, 1))

    def _paths(self, r: Floats) -> Paths:
        weights, strata = self.weighting.weights, self.weighting.strata
        return Paths(self.exponents, weights, strata=strata, factors=self._scaled(r).prod(axis=0))

    def _others(self, r: Floats) -> Floats:
        """For each modelled component and run: its weight × the chance that all others pass."""
        scaled = self._scaled(r)
        rest = self.weighting.weights * Paths(self.exponents).per_run(r)
        before = np.cumprod(np.vstack([rest, scaled[:-1]]), axis=0)
        after = np.cumprod(np.vstack([np.ones_like(rest), scaled[:0:-1]]), axis=0)[::-1]
        return np.asarray(before * after)
