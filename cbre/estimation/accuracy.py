"""How near one version's estimate came to the truth, and the summary over versions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cbre.estimation.convergence import Convergence, Efficiency, relative_error


@dataclass(frozen=True)
class Ratio:
    """R_c / R_t under the paper's model at one DOI, as in the paper's Figures 5 and 6."""

    doi: float
    ratio: float


@dataclass(frozen=True)
class VersionComparison:
    """One faulty version's estimate, beside its true reliability on the held-out runs."""

    components: tuple[str, ...]
    true_reliability: float
    estimate: float
    interval: tuple[float, float]
    """For `true_reliability`, whose own sampling noise it includes."""
    relative_error: float
    efficiency: float | None
    """Definition 6 at δ = 0.05, as the paper reads it. None if R_c never comes that close."""
    efficiencies: tuple[Efficiency, ...]
    true_runs: int
    """N_tf: the runs that the paper's stopping rule takes for the truth, or all if too few."""
    estimate_doi1: float
    dependence: float
    """Of its components' failures, on the calibration runs: from −1 through 0 to 1."""
    dependence_corrected: bool
    runs: int
    ratios: tuple[Ratio, ...]
    convergence: Convergence

    @property
    def covered(self) -> bool:
        """Whether the interval contains the true reliability."""
        return self.interval[0] - 1e-12 <= self.true_reliability <= self.interval[1] + 1e-12


@dataclass(frozen=True)
class Errors:
    """The relative errors of one estimator, over versions."""

    median: float
    percentile_90: float

    @classmethod
    def of(cls, errors: Sequence[float]) -> "Errors":
        """Summarise relative errors, some of which may be infinite."""
        huge = 1e100
        middle, high = np.quantile(np.minimum(errors, huge), [0.5, 0.9]).tolist()
        return cls(*(math.inf if value > huge * 1e-6 else value for value in (middle, high)))


@dataclass(frozen=True)
class Summary:
    """The estimates' errors beside two baselines: DOI 1, and the guess R = 1."""

    versions: int
    estimate: Errors
    doi1: Errors
    guess: Errors
    covered: int
    """How many intervals contain the true reliability."""

    @classmethod
    def of(cls, versions: Sequence[VersionComparison]) -> "Summary":
        """Summarise one version or more."""
        return cls(
            len(versions),
            Errors.of([v.relative_error for v in versions]),
            Errors.of([relative_error(v.estimate_doi1, v.true_reliability) for v in versions]),
            Errors.of([relative_error(1.0, v.true_reliability) for v in versions]),
            sum(v.covered for v in versions),
        )
