"""What is known of every run without any verdict, and one component's verdicts on some."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cbre.estimation.arrays import Floats, Rows
from cbre.estimation.traces import Traces

_WORD = re.compile(r"[^\W\d_]+|\d+|[^\w\s]")


@dataclass(frozen=True, eq=False)
class Sample:
    """The runs whose failure is to be predicted, some of which have a verdict."""

    rows: Rows
    calls: Floats
    """The component's count in each of `rows`."""
    known: Rows
    """The places in `rows` of the calibration runs."""
    failed: Floats
    """For each of `known`: 1 if it failed, or a share if there were several trials."""


class RunSpace:
    """The ways in which runs can be alike."""

    def __init__(self, traces: Traces) -> None:
        self.traces = traces

    @cached_property
    def subdomains(self) -> Rows:
        """A label for each run: its test file, or else its markers."""
        files = [run.partition("::")[0] if "::" in run else "" for run in self.traces.runs]
        labels = _labels(files)
        if not labels.any():
            for rows in self.traces.markers.values():
                marked = list(rows)
                labels[marked] = (
                    np.unique(labels[marked], return_inverse=True)[1] + labels.max() + 1
                )
        return labels

    @cached_property
    def words(self) -> sparse.csr_array:
        """For each run, which markers it has, and which words and parts a test's id has."""
        numbers: dict[str, int] = {}
        entries = [
            (row, numbers.setdefault(word, len(numbers)))
            for row, run in enumerate(self.traces.runs)
            if "::" in run or "." in run
            for word in _words(run)
        ]
        for place, marked in enumerate(self.traces.markers.values(), len(numbers)):
            entries += [(row, place) for row in marked]
        rows, places = np.array(entries, dtype=np.intp).reshape(-1, 2).T
        shape = len(self.traces.runs), len(numbers) + len(self.traces.markers)
        return sparse.csr_array((np.ones(len(rows), np.float32), (rows, places)), shape=shape)


def _words(run: str) -> list[str]:
    test = run.partition("[")[0]
    parts = [f"={part}" for part in test.split("::")]
    return list(dict.fromkeys([*_WORD.findall(run.lower()), *parts, f"#{test}"]))


def _labels(keys: list[str]) -> Rows:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)
