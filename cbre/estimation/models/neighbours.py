"""Runs with similar traces, over all components, tend to share their verdicts."""

import numpy as np

from cbre.estimation.arrays import Floats
from cbre.estimation.models.space import RunSpace, Sample


def neighbours(space: RunSpace, sample: Sample) -> Floats:
    """Kernel regression of the verdicts on the traces."""
    x = np.log1p(space.traces.counts[sample.rows].toarray())
    known, y = sample.known[:1500], sample.failed[:1500]
    t = x[known]
    d = np.maximum((x * x).sum(1)[:, None] + (t * t).sum(1) - 2 * x @ t.T, 0) ** 0.5
    k = np.exp(-d / (d[known].mean() or 1)) + 1
    inverse = np.linalg.inv(k[known] + 0.03 * np.eye(len(known)))
    alpha = inverse @ y
    out = k @ alpha
    out[known] = y - alpha / np.diag(inverse)
    return np.asarray(np.clip(out, 0, 1))
