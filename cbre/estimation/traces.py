"""Traces as a sparse matrix, and the verdicts of faulty versions on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Traces:
    """How often each run executed each component."""

    runs: Sequence[str]
    components: Sequence[str]
    """Every known component, those that no run executed too."""
    counts: sparse.csr_array
    """Calls, with a row for each run and a column for each component."""
    outcomes: Sequence[str] | None = None
    """`passed`, `failed` or `skipped` for each run, where known."""
    markers: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The rows of the runs that carry each pytest marker or subdomain label."""
    sequences: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """The order of components, by row, where recorded."""
    calls: Mapping[tuple[str, str], Mapping[int, int]] = field(default_factory=dict)
    """For each caller and callee, the count by row, where recorded."""
    shared: Mapping[str, int] = field(default_factory=dict)
    """Calls that belong to no run: imports, collection and wider-scoped fixtures."""
    coverage: Mapping[str, tuple[float, float | None]] = field(default_factory=dict)
    """The share of each component's lines and branches that was reached, where measured."""
    presence_only: bool = False
    """True if counts say only whether a component ran, so that only DOI 1 applies."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Trial:
    """The verdicts of one faulty version on some rows of a `Traces`."""

    components: tuple[str, ...]
    """The faulty components. An interface is named `caller -> callee`."""
    rows: NDArray[np.intp]
    """The runs that were judged, in ascending order."""
    failed: NDArray[np.bool_]
    """For each of `rows`, whether the run failed."""
