"""Runs that are alike tend to share their verdicts: Gaussian-process regression on runs.

Two runs are alike if their traces are, over all components, and if their ids share rare words.
A fault is often set off by one branch, which shows in the calls of a few other components, so a
further kernel looks only at the features that go with the verdicts.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from cbre.estimation.arrays import Floats, Rows
from cbre.estimation.models.space import RunSpace, Sample

Matrix: TypeAlias = NDArray[np.float32]

_FOLDS = 8
_MOST_EXAMPLES, _FEWEST_EXAMPLES = 1000, 400
_PAIRS = 10_000_000  # Runs × examples; beyond this, fewer examples are used.
_ROWS_AT_A_TIME = 2500
_TELLING_FEATURES = 40
_TRACE_WEIGHT, _WORD_WEIGHT, _TELLING_WEIGHT, _NOISE = 2.0, 0.5, 2.5, 0.03


def neighbours(space: RunSpace, sample: Sample) -> Floats:
    """The failure probability of each run. An example's own comes from the other folds."""
    size = max(min(_PAIRS // len(sample.rows), _MOST_EXAMPLES), _FEWEST_EXAMPLES)
    # The same shuffle every time: this is part of the model, not something to vary by seed.
    chosen = np.random.default_rng(0).permutation(len(sample.known))[:size]
    places, failed = sample.known[chosen], sample.failed[chosen]
    view = _View(space, sample.rows[places])
    examples = view.of(sample.rows[places])
    general = view.likeness(examples, examples)

    predicted = np.empty(len(sample.rows))
    fit = _fit(examples.features, general, failed)
    for start in range(0, len(predicted), _ROWS_AT_A_TIME):
        block = slice(start, start + _ROWS_AT_A_TIME)
        runs = view.of(sample.rows[block])
        predicted[block] = fit.predict(runs.features, view.likeness(runs, examples))
    folds = np.arange(len(places)) % _FOLDS
    for fold in np.unique(folds):
        out, kept = folds == fold, folds != fold
        fit = _fit(examples.features[kept], general[kept][:, kept], failed[kept])
        predicted[places[out]] = fit.predict(examples.features[out], general[out][:, kept])
    return np.clip(predicted, 0, 1)


@dataclass(frozen=True, eq=False)
class _Runs:
    features: Matrix
    """Log counts, presence and words, side by side."""
    trace: Matrix
    words: Matrix


class _View:
    """The features in which the examples differ, and their scales. No verdict enters."""

    def __init__(self, space: RunSpace, examples: Rows) -> None:
        self._space = space
        self._components = np.unique(space.traces.counts[examples].indices)
        uses = space.words[examples].sum(axis=0)
        self._words = np.flatnonzero((uses > 1) & (uses < len(examples)))
        self._rarity = np.log(len(examples) / uses[self._words]).astype(np.float32)
        logs, present = self._traces(examples)
        # Counts and presence each make up half of a mean squared distance of 1.
        spreads = [4 * float(part.var(axis=0).sum()) for part in (logs, present)]
        scales = np.array([spread**-0.5 if spread > 1e-9 else 0 for spread in spreads], np.float32)
        both = np.hstack([logs, present])
        self._varying = np.flatnonzero(np.ptp(both, axis=0))
        self._centre = both.mean(axis=0)[self._varying]
        self._scale = np.repeat(scales, len(self._components))[self._varying]

    def _traces(self, rows: Rows) -> tuple[Matrix, Matrix]:
        counts = self._space.traces.counts[rows][:, self._components].astype(np.float32).toarray()
        return np.log1p(counts), np.minimum(counts, 1)

    def of(self, rows: Rows) -> _Runs:
        trace = np.hstack(self._traces(rows))[:, self._varying] - self._centre
        words = self._space.words[rows][:, self._words].toarray()
        rare = words * self._rarity
        rare /= np.maximum(np.linalg.norm(rare, axis=1, keepdims=True), 1e-6)
        return _Runs(np.hstack([trace, words]), trace * self._scale, rare)

    def likeness(self, runs: _Runs, examples: _Runs) -> Matrix:
        kernel = np.sqrt(_squared_distances(runs.trace, examples.trace))
        np.exp(-kernel, out=kernel)
        kernel *= _TRACE_WEIGHT
        kernel += runs.words @ (_WORD_WEIGHT * examples.words.T)
        return kernel


@dataclass(frozen=True, eq=False)
class _Fit:
    telling: Rows
    scales: Matrix
    examples: Matrix
    coefficients: Matrix
    mean: float

    def predict(self, features: Matrix, general: Matrix) -> Floats:
        focused = _focused(features[:, self.telling] * self.scales, self.examples)
        return self.mean + (general + focused) @ self.coefficients


def _fit(features: Matrix, general: Matrix, failed: Floats) -> _Fit:
    """Each feature is scaled by its squared correlation with the verdicts."""
    centred, residuals = features - features.mean(axis=0), failed - failed.mean()
    spread = np.maximum(centred.std(axis=0), 1e-4)
    relevance = (residuals @ centred / spread) ** 2
    telling = np.argsort(-relevance, kind="stable")[:_TELLING_FEATURES]
    length = np.sqrt(2 * np.sum(relevance[telling] ** 2)) or 1.0
    scales = (relevance[telling] / spread[telling] / length).astype(np.float32)
    examples = features[:, telling] * scales
    kernel = (general + _focused(examples, examples)).astype(float)
    kernel[np.diag_indices_from(kernel)] += _NOISE
    coefficients = linalg.solve(kernel, residuals, assume_a="sym", check_finite=False)
    return _Fit(telling, scales, examples, coefficients.astype(np.float32), float(failed.mean()))


def _focused(runs: Matrix, examples: Matrix) -> Matrix:
    kernel = _squared_distances(runs, examples)
    np.exp(-np.minimum(kernel, 30, out=kernel), out=kernel)
    kernel *= _TELLING_WEIGHT
    return kernel


def _squared_distances(a: Matrix, b: Matrix) -> Matrix:
    squares: Matrix = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return np.maximum(squares, 0, out=squares)
