"""Solves the sparse equations of an absorbing chain, whatever the shape of its graph."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from cbre.estimation.arrays import Floats

_CHEAP_FACTORS = 5e8  # Multiplications.
_TOLERANCE = 1e-11
_MOST_RESTARTS = 25


def factors_cheaply(graph: sparse.csr_array) -> bool:
    """Whether the states can be put in a row in which transitions are short."""
    size = graph.shape[0]
    if size**3 / 3 < _CHEAP_FACTORS:
        return True
    position = np.argsort(csgraph.reverse_cuthill_mckee(graph))
    ends = position[np.array(graph.nonzero())]
    widths = np.zeros(size)
    np.maximum.at(widths, ends.max(axis=0), np.ptp(ends, axis=0).astype(float))
    return bool(widths @ widths < _CHEAP_FACTORS)


class Equations:
    """(I − Q)x = b and its transpose, where Q holds the transitions among transient states.

    LU factors suit long, narrow graphs, on which iteration crawls. On tangled graphs the factors
    fill in until they are dense, but iteration takes few steps. It is fastest if most transitions
    lead to a later state. Where it does not converge, the factors are the last resort.
    """

    def __init__(self, transient: sparse.csr_array, *, direct: bool) -> None:
        self._matrix = sparse.csr_array(sparse.eye_array(transient.shape[0]) - transient)
        self.direct = direct

    def solve(self, b: Floats, *, transposed: bool = False, guess: Floats | None = None) -> Floats:
        trans = "T" if transposed else "N"
        if not self.direct:
            matrix = self._matrix.T if transposed else self._matrix
            sweep = _operator(lambda v: self._forward.solve(v, trans), len(b))
            x, unfinished = linalg.lgmres(
                matrix, b, guess, rtol=_TOLERANCE, maxiter=_MOST_RESTARTS, M=sweep, inner_m=20
            )
            if not unfinished:
                return np.asarray(x, float)
            self.direct = True
        return np.asarray(self._factors.solve(b, trans), float)

    @cached_property
    def _factors(self) -> Any:
        return linalg.splu(self._matrix.tocsc(), diag_pivot_thresh=0)

    @cached_property
    def _forward(self) -> Any:
        """The Gauss-Seidel preconditioner. A triangle is its own factor."""
        triangle = sparse.triu(self._matrix, format="csc")
        return linalg.splu(triangle, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)


def _operator(apply: Callable[[Floats], Floats], size: int) -> Any:
    return linalg.LinearOperator((size, size), apply, dtype=float)
