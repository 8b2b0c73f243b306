"""How fast R_c settles: Definitions 5 and 6 of Krishnamurthy and Mathur."""

import math
from dataclasses import dataclass

import numpy as np

from cbre.estimation.arrays import Floats

DELTAS = (0.05, 0.01)
_MOST_POINTS = 200


@dataclass(frozen=True)
class Efficiency:
    """η = 1 − N_c / N_tf, in two readings of N_c. None stands for never."""

    delta: float
    first_run: int | None
    """The first run at which R_c is within `delta` of the truth, as the paper reads it."""
    first: float | None
    stays_from: int | None
    """The run from which R_c stays within `delta`."""
    stays: float | None


@dataclass(frozen=True)
class Convergence:
    """R_c and the true reliability after each number of runs."""

    runs: tuple[int, ...]
    estimate: tuple[float, ...]
    true_reliability: tuple[float, ...]


def relative_error(estimate: float, truth: float) -> float:
    """Definition 5. Against a truth of 0, any other estimate is infinitely wrong."""
    if truth == 0:
        return 0.0 if estimate == 0 else math.inf
    return abs(estimate - truth) / truth


def running_mean(values: Floats, weights: Floats) -> Floats:
    """The weighted mean of the first value, the first two, and so on."""
    return np.cumsum(values * weights) / np.cumsum(weights)


def efficiency(estimates: Floats, truth: float, true_runs: int, delta: float) -> Efficiency:
    """Definition 6, for the running `estimates` and a truth that took `true_runs` runs."""
    within = np.abs(estimates - truth) <= delta * truth + 1e-12
    first = int(within.argmax()) + 1 if within.any() else None
    stays = int(np.flatnonzero(~within).max(initial=-1)) + 2 if within[-1] else None

    def saved(runs: int | None) -> float | None:
        return None if runs is None else 1 - runs / true_runs

    return Efficiency(delta, first, saved(first), stays, saved(stays))


def convergence(estimates: Floats, truths: Floats) -> Convergence:
    """The two running means, thinned to the points that a plot can show."""
    size = len(estimates)
    spread = np.union1d(
        np.geomspace(1, size, _MOST_POINTS // 2).round(),
        np.linspace(1, size, _MOST_POINTS // 2).round(),
    )
    runs = spread.astype(int) if size > _MOST_POINTS else np.arange(1, size + 1)
    return Convergence(
        tuple(runs.tolist()), tuple(estimates[runs - 1].tolist()), tuple(truths[runs - 1].tolist())
    )
