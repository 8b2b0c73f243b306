"""Intervals and the stopping rule for a share of successful runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from cbre.errors import InputError
from cbre.estimation.arrays import Flags


def check_confidence(confidence: float) -> float:
    """`confidence`, if it lies strictly between 0 and 1."""
    if not isinstance(confidence, int | float) or not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence!r}, but must lie between 0 and 1, as in 0.95")
    return float(confidence)


def critical_value(confidence: float) -> float:
    """The normal quantile of a two-sided interval."""
    return float(special.ndtri((1 + check_confidence(confidence)) / 2))


def score_bounds(share: float, n: float, z: float) -> tuple[float, float]:
    """The shares that lie `z` of their own standard errors from the one seen in `n` runs."""
    if n <= 0:
        return 0.0, 1.0
    centre = (share + z * z / (2 * n)) / (1 + z * z / n)
    half = _half_width(float(share), n, z)
    low = 0.0 if share <= 0 else min(max(centre - half, 0.0), share)
    high = 1.0 if share >= 1 else max(min(centre + half, 1.0), share)
    return float(low), float(high)


def wilson(successes: float, n: float, confidence: float = 0.95) -> tuple[float, float]:
    """Wilson's score interval for the probability of success. With no runs it is 0 to 1."""
    if not 0 <= successes <= n:
        raise InputError(f"successes is {successes}, but must lie between 0 and the {n} runs")
    return score_bounds(successes / n if n else 0.0, n, critical_value(confidence))


def exact_lower_bound(successes: float, n: float, confidence: float) -> float:
    """The one-sided Clopper-Pearson bound on the probability of success."""
    alpha = 1 - check_confidence(confidence)
    return float(special.betaincinv(successes, n - successes + 1, alpha)) if successes else 0.0


def sequential_stop(
    failed: Flags | Sequence[bool], confidence: float = 0.99, half_width: float = 0.05
) -> int | None:
    """How many of the runs it takes for the interval to be narrow enough; None if more.

    This is the stopping rule of Krishnamurthy and Mathur's two algorithms (section 3.4), with
    Wilson's interval: Wald's has no width after one run. Wilson's is not centred on the share
    seen, so it is narrow enough when both its ends lie within `half_width` of that share.
    """
    if not 0 < half_width < 1:
        raise InputError(f"half_width is {half_width!r}, but must lie between 0 and 1")
    n = np.arange(1.0, len(failed) + 1)
    share, z = np.cumsum(failed) / n, critical_value(confidence)
    off_centre = np.abs(share - 0.5) * z * z / (n + z * z)
    narrow = np.flatnonzero(_half_width(share, n, z) + off_centre < half_width)
    return int(narrow[0]) + 1 if narrow.size else None


def _half_width(share: Any, n: Any, z: float) -> Any:
    """For numbers or arrays. NumPy's own functions are slow on single numbers."""
    return z * (share * (1 - share) / n + z * z / (4 * n * n)) ** 0.5 / (1 + z * z / n)
