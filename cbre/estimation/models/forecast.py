"""The interval for the share of new runs that pass."""

import numpy as np

from cbre.estimation.arrays import Floats, Rows
from cbre.estimation.models.joint import Joint
from cbre.estimation.uncertainty import mean_interval


def forecast_interval(
    joint: Joint, rows: Rows, weights: Floats, estimate: float, confidence: float
) -> tuple[float, float]:
    """`weights` has an entry for every run."""
    w = weights[rows] / weights[rows].sum() * joint.exposed[rows]
    residuals = joint.passed - joint.passing[joint.known]
    spread = (residuals @ residuals + 1) / (len(residuals) + 1)
    variance = spread * (w @ w) * (1 + np.count_nonzero(w) / max(len(residuals), 1))
    return mean_interval(estimate, variance, len(residuals), confidence)
