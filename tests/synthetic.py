"""Traces and verdicts drawn from known models."""

import numpy as np
from scipy import sparse

from cbre.estimation.traces import Traces, Trial


def traces_of(counts, failed=None, runs=None):
    """Traces whose components are called a, b, c and so on."""
    counts = np.asarray(counts, dtype=np.int64)
    return Traces(
        runs or [f"run{i}" for i in range(len(counts))],
        list("abcdefghijklmnopqrstuvwxyz"[: counts.shape[1]]),
        sparse.csr_array(counts),
        None if failed is None else ["failed" if f else "passed" for f in failed],
    )


def draw_counts(rng, runs, components, most=9, used=0.7):
    size = (runs, components)
    return rng.integers(1, most + 1, size) * (rng.random(size) < used)


def draw_failures(rng, counts, r, doi):
    """Whether each component fails each run, under Definition 4."""
    return rng.random(counts.shape) > np.asarray(r) ** np.minimum(counts, doi)


def trial(names, failures):
    """The version that fails wherever one of its components does."""
    places = [ord(name) - ord("a") for name in names]
    return Trial(tuple(names), np.arange(len(failures)), failures[:, places].any(axis=1))
