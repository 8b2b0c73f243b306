"""Unpacks stored runs into `Traces`, and groups their functions into components."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cbre._parts import harness
from cbre.components import Grouping
from cbre.estimation.traces import Traces
from cbre.storage.call_sequences import CallSequence

Row = tuple[Any, ...]
"""The name, outcome, markers, numbers, counts, cut, edges and sequence of a run, as stored."""

_RUNS_AT_A_TIME = 10_000


class TraceBuilder:
    """Fills arrays of the final size batch by batch, so that it needs little memory besides."""

    def __init__(
        self, recordings: Sequence[harness.Recording], grouping: Grouping, size: int
    ) -> None:
        """`size` is the number of counts in all runs."""
        self._recordings = recordings
        functions = list(dict.fromkeys(f for r in recordings for f in r.names.values()))
        self._component_of = grouping.assign(functions)
        self._components = sorted(set(self._component_of.values()))
        self._column_of = {name: column for column, name in enumerate(self._components)}
        self._index_type = np.int32 if size < 2**31 else np.int64
        self._columns = np.empty(size, self._index_type)
        self._counts = np.empty(size, np.int64)
        self._filled = 0
        self._row_ends: list[NDArray[Any]] = [np.zeros(1, np.int64)]
        self._runs: list[str] = []
        self._warnings: list[str] = []
        self._outcomes: list[str | None] = []
        self._rows_by_markers: dict[str, list[int]] = defaultdict(list)
        self._sequences: dict[int, CallSequence] = {}
        self._calls: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)

    def add(self, recording: harness.Recording, rows: Iterable[Row]) -> None:
        component_by_number = {n: self._component_of[f] for n, f in recording.names.items()}
        columns = np.full(max(recording.names, default=-1) + 1, -1, self._index_type)
        columns[list(component_by_number)] = [
            self._column_of[c] for c in component_by_number.values()
        ]
        rows, filled_before = iter(rows), self._filled
        while batch := list(islice(rows, _RUNS_AT_A_TIME)):
            names, outcomes, markers, numbers, counts, cuts, _, _ = zip(*batch, strict=True)
            first = len(self._runs)
            self._runs += names
            self._outcomes += map(_OUTCOMES.__getitem__, outcomes)
            self._add_counts(columns, numbers, counts)
            for row, text in enumerate(markers, first):
                if text is not None:
                    self._rows_by_markers[text].append(row)
            if cuts.count(None) < len(cuts):
                self._add_calls(component_by_number, batch, first)
        # That one of several recordings traced nothing says little about them all.
        if self._filled > filled_before or not len(self._counts):
            self._warnings += recording.warnings

    def traces(self) -> Traces:
        row_ends = np.concatenate(self._row_ends).astype(self._index_type)
        self._counts.resize(self._filled, refcheck=False)
        self._columns.resize(self._filled, refcheck=False)
        shape = len(self._runs), len(self._components)
        markers: dict[str, list[int]] = defaultdict(list)
        for text, rows in self._rows_by_markers.items():
            for marker in json.loads(text):
                markers[marker] += rows
        shared: Counter[str] = Counter()
        for recording in self._recordings:
            for function, count in recording.shared.items():
                shared[self._component_of[function]] += count
        outcomes = [outcome for outcome in self._outcomes if outcome is not None]
        return Traces(
            runs=self._runs,
            components=self._components,
            counts=sparse.csr_array((self._counts, self._columns, row_ends), shape=shape),
            outcomes=outcomes if len(outcomes) == len(self._runs) else None,
            markers={marker: sorted(rows) for marker, rows in markers.items()},
            sequences=self._sequences,
            calls={edge: dict(by_row) for edge, by_row in self._calls.items()},
            shared=dict(shared),
            coverage=_coverage(self._recordings, self._component_of),
            presence_only=any(recording.kind == "coverage" for recording in self._recordings),
            warnings=tuple(dict.fromkeys(self._warnings)),
        )

    def _add_counts(
        self, columns: NDArray[Any], numbers: Sequence[bytes], counts: Sequence[bytes]
    ) -> None:
        found = columns[np.frombuffer(b"".join(numbers), "<u4")]
        values = np.frombuffer(b"".join(counts), "<f8")
        if len(found) != len(values) or (found < 0).any() or not (values >= 1).all():
            raise ValueError("a run's counts do not fit its functions")
        ends = np.cumsum([0, *map(len, numbers)]) // 4
        batch = sparse.csr_array(
            (values.astype(np.int64), found, ends.astype(found.dtype)),
            shape=(len(numbers), len(self._components)),
        )
        batch.sum_duplicates()
        start, self._filled = self._filled, self._filled + batch.nnz
        self._columns[start : self._filled] = batch.indices
        self._counts[start : self._filled] = batch.data
        self._row_ends.append(batch.indptr[1:].astype(np.int64) + start)

    def _add_calls(self, components: Mapping[int, str], batch: Sequence[Row], first: int) -> None:
        for row, (*_, cut, edges, sequence) in enumerate(batch, first):
            if cut is not None:
                self._sequences[row] = CallSequence(sequence, components, cut=bool(cut))
                for caller, callee, count in np.frombuffer(edges, "<u8").reshape(-1, 3).tolist():
                    self._calls[components[caller], components[callee]][row] += count


# A million runs then share these few strings.
_OUTCOMES = {outcome: outcome for outcome in ("passed", "failed", "skipped", None)}


def _coverage(
    recordings: Sequence[harness.Recording], component_of: Mapping[str, str]
) -> dict[str, tuple[float, float | None]]:
    """The share of lines and of branches that any recording reached. Without branches, None."""
    by_function = defaultdict(list)
    for recording in recordings:
        for number, reached in recording.coverage.items():
            by_function[recording.names[number]].append(reached)
    totals: dict[str, NDArray[np.int64]] = defaultdict(lambda: np.zeros(4, np.int64))
    for function, measured in by_function.items():
        totals[component_of[function]] += (
            len({line for reached in measured for line in reached.reached_lines}),
            max(reached.lines for reached in measured),
            len({tuple(branch) for reached in measured for branch in reached.reached_branches}),
            max(reached.branches or 0 for reached in measured),
        )
    return {
        component: (float(hit / lines), float(taken / branches) if branches else None)
        for component, (hit, lines, taken, branches) in totals.items()
        if lines
    }
