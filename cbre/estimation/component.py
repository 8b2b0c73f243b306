"""The reliability of a component, from versions in which it alone is faulty."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cbre.estimation.arrays import Flags, Floats, Rows
from cbre.estimation.binomial import wilson
from cbre.estimation.columns import columns
from cbre.estimation.traces import Traces, Trial


@dataclass(frozen=True)
class ComponentReliability:
    """1 − failures / runs that execute the component, with only that component faulty."""

    name: str
    reliability: float
    """NaN if no run executed the component."""
    interval: tuple[float, float]
    runs: int
    failures: float
    """Among `runs`. With several versions of the component, this is their mean."""
    indirect: float
    """Failing runs that did not execute it: its faults ran at import, or filled a cache."""


def restrict(trials: Iterable[Trial], keep: Flags) -> list[Trial]:
    """The trials without the verdicts of rows outside `keep`."""
    return [Trial(t.components, t.rows[keep[t.rows]], t.failed[keep[t.rows]]) for t in trials]


def by_component(trials: Iterable[Trial]) -> dict[str, list[Trial]]:
    """The one-component trials, by their component."""
    grouped: dict[str, list[Trial]] = {}
    for trial in trials:
        if len(trial.components) == 1:
            grouped.setdefault(trial.components[0], []).append(trial)
    return grouped


def failure_shares(trials: Sequence[Trial]) -> tuple[Rows, Floats]:
    """The rows that any trial judged, and the share of its trials in which each failed."""
    rows = np.concatenate([trial.rows for trial in trials])
    times = np.bincount(rows)
    failures = np.bincount(rows, np.concatenate([trial.failed for trial in trials]))
    judged = np.flatnonzero(times)
    return judged, failures[judged] / times[judged]


def component_reliabilities(
    traces: Traces, trials: Iterable[Trial], confidence: float = 0.95
) -> list[ComponentReliability]:
    """Krishnamurthy and Mathur's Component-Reliability, on the judged runs.

    Several trials of one component are averaged. They share their runs, so the sample size
    stays the number of distinct runs.
    """
    grouped = by_component(trials)
    counts = columns(traces, list(grouped)).tocsc()
    return [
        _measure(name, own, counts[:, [place]].toarray().ravel() > 0, confidence)
        for place, (name, own) in enumerate(grouped.items())
    ]


def _measure(
    name: str, trials: list[Trial], executes: Flags, confidence: float
) -> ComponentReliability:
    judged = np.zeros_like(executes)
    shares, indirect = [], []
    for trial in trials:
        inside = executes[trial.rows]
        judged[trial.rows[inside]] = True
        indirect.append(trial.failed[~inside].sum())
        if inside.any():
            shares.append(trial.failed[inside].mean())
    runs = int(judged.sum())
    failures = round(float(np.mean(shares)) * runs, 9) if runs else 0
    return ComponentReliability(
        name=name,
        reliability=1 - failures / runs if runs else float("nan"),
        interval=wilson(runs - failures, runs, confidence),
        runs=runs,
        failures=_whole(failures),
        indirect=_whole(float(np.mean(indirect))),
    )


def _whole(number: float) -> float:
    return int(number) if number == int(number) else number
