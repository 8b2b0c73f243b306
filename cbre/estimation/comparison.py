"""Estimates from calibration runs, set beside the true reliability on held-out runs."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from cbre.errors import InputError
from cbre.estimation.arrays import Flags, Floats
from cbre.estimation.binomial import sequential_stop, wilson
from cbre.estimation.columns import columns
from cbre.estimation.component import ComponentReliability, component_reliabilities, restrict
from cbre.estimation.convergence import (
    DELTAS,
    Convergence,
    Efficiency,
    convergence,
    efficiency,
    relative_error,
    running_mean,
)
from cbre.estimation.paths import check_doi
from cbre.estimation.traces import Traces, Trial

DOI_GRID = (1, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, 20, 50, math.inf)


@dataclass(frozen=True)
class VersionComparison:
    """One faulty version's estimate, beside its true reliability on the held-out runs."""

    components: tuple[str, ...]
    true_reliability: float
    estimate: float
    interval: tuple[float, float]
    relative_error: float
    efficiency: float | None
    efficiencies: tuple[Efficiency, ...]
    estimate_doi1: float
    ratios: tuple[tuple[float, float], ...]
    convergence: Convergence


@dataclass(frozen=True)
class Comparison:
    """How well estimates from calibration runs foretell the held-out runs."""

    doi: float
    model: str
    confidence: float
    calibration_runs: int
    held_out_runs: int
    components: tuple[ComponentReliability, ...]
    versions: tuple[VersionComparison, ...]
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The keys of the JSON output."""
        return asdict(self)


def compare(
    traces: Traces,
    singles: Sequence[Trial],
    versions: Sequence[Trial],
    held_out: Flags,
    *,
    doi: float | str = "auto",
    confidence: float = 0.95,
    seed: int = 0,
    weights: Floats | None = None,
) -> Comparison:
    """Estimate each version from the calibration runs of `singles`, and judge on the others."""
    singles = restrict(singles, ~held_out)
    measured = component_reliabilities(traces, singles, confidence)
    r = {c.name: c.reliability if c.runs else 1.0 for c in measured}
    weights = np.ones(len(held_out)) if weights is None else weights

    def paths(trial: Trial, k: float) -> Floats:
        counts = columns(traces, trial.components)[trial.rows].toarray()
        own = np.array([r[name] for name in trial.components])
        return np.asarray(np.prod(own ** np.minimum(counts, k), axis=1))

    def misfit(k: float) -> float:
        return sum(float(np.sum((paths(t, k) - ~t.failed) ** 2)) for t in singles)

    chosen = min(DOI_GRID, key=misfit) if doi == "auto" else check_doi(doi)
    results = []
    for trial in restrict(versions, held_out & (weights > 0)):
        if not trial.rows.size:
            raise InputError("No run is held out, so there is nothing to compare with.")
        order = np.random.default_rng(seed).permutation(trial.rows.size)
        w, passed = weights[trial.rows][order], 1.0 - trial.failed[order]
        estimates, truths = running_mean(paths(trial, chosen)[order], w), running_mean(passed, w)
        estimate, truth = float(estimates[-1]), float(truths[-1])
        needed = sequential_stop(trial.failed[order]) or len(order)
        etas = tuple(efficiency(estimates, truth, needed, delta) for delta in DELTAS)
        curve = [float(np.average(paths(trial, k)[order], weights=w)) for k in DOI_GRID]
        size = 1 / (w @ w / w.sum() ** 2 + 1 / max(singles[0].rows.size, 1))
        results.append(
            VersionComparison(
                trial.components,
                truth,
                estimate,
                wilson(min(estimate, 1) * size, size, confidence),
                relative_error(estimate, truth),
                etas[0].first,
                etas,
                curve[0],
                tuple(
                    (k, c / truth if truth else math.nan)
                    for k, c in zip(DOI_GRID, curve, strict=True)
                ),
                convergence(estimates, truths),
            )
        )
    return Comparison(
        chosen,
        "paper",
        confidence,
        max((t.rows.size for t in singles), default=0),
        max((int(held_out[t.rows].sum()) for t in versions), default=0),
        tuple(measured),
        tuple(results),
    )
