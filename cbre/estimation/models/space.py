"""What is known of every run without any verdict, and one component's verdicts on some."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbre.estimation.arrays import Floats, Rows
from cbre.estimation.traces import Traces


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
    def families(self) -> Rows:
        """A label for each run, shared by the cases of one parametrised test."""
        return _labels([run.partition("[")[0] for run in self.traces.runs])


def _labels(keys: list[str]) -> Rows:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)
