"""Divides runs into calibration runs and held-out runs."""

import numpy as np

from cbre.errors import InputError
from cbre.estimation.arrays import Flags, Rows
from cbre.estimation.traces import Traces


def hold_out(traces: Traces, rows: Rows | None = None, *, seed: int = 0) -> Flags:
    """A random half of `rows` (by default, of all runs), as a flag for each run."""
    rows = np.arange(len(traces.runs)) if rows is None else np.asarray(rows)
    held_out = np.zeros(len(traces.runs), dtype=bool)
    held_out[np.random.default_rng(check_seed(seed)).permutation(rows)[: len(rows) // 2]] = True
    return held_out


def check_seed(seed: int) -> int:
    """`seed`, if it is a whole number of at least 0."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}, but must be a whole number of at least 0")
    return seed
