"""Runs the versions, and judges the estimates on several splits and under shifted use.

The rule looks at no error: for seed 101, 102 and so on, assess 44 versions, until there are two
assessments and 40 versions with a true reliability of 0.2 to 0.9.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import cbre

FIRST_SEED, MOST_ASSESSMENTS, FEWEST_ASSESSMENTS = 101, 12, 2
VERSIONS = 44
LOW, HIGH, NEEDED = 0.2, 0.9, 40
SPLITS = 10
SHIFT_SHAPE = 0.3


@dataclass(frozen=True)
class Row:
    """One version, judged on one split under one use."""

    seed: int
    components: str
    split: int
    """0 is the split of `assess` itself."""
    use: str
    true_reliability: float
    estimate: float
    low: float
    high: float
    estimate_doi1: float

    @property
    def counts(self) -> bool:
        return LOW <= self.true_reliability <= HIGH


def study(assess: Callable[[int], cbre.Assessment]) -> list[Row]:
    """Every version of every assessment that the rule calls for. `assess` takes the seed."""
    rows: list[Row] = []
    for done, seed in enumerate(range(FIRST_SEED, FIRST_SEED + MOST_ASSESSMENTS), 1):
        rows += judge(assess(seed), seed)
        counted = sum(row.counts for row in rows if (row.split, row.use) == (0, "tests"))
        if done >= FEWEST_ASSESSMENTS and counted >= NEEDED:
            break
    return rows


def judge(assessment: cbre.Assessment, seed: int, splits: int = SPLITS) -> Iterator[Row]:
    """The verdicts are those of the real versions. Only the split and the weights change."""
    traces, singles, trials = assessment.traces, assessment.singles, assessment.trials
    for split in range(splits):
        held_out = assessment.held_out
        if split:
            held_out = cbre.hold_out(traces, trials[0].rows, seed=seed * 1000 + split)
        shifted = shifted_weights(traces, np.random.default_rng([seed, split]))
        for use, weights in (("tests", None), ("shifted", shifted)):
            for v in cbre.compare(traces, singles, trials, held_out, weights=weights).versions:
                figures = v.true_reliability, v.estimate, *v.interval, v.estimate_doi1
                yield Row(seed, " ".join(v.components), split, use, *figures)


def shifted_weights(traces: cbre.Traces, rng: np.random.Generator) -> NDArray[np.float64]:
    """Each test gets its file's weight, drawn from a Gamma distribution."""
    files, places = np.unique([run.partition("::")[0] for run in traces.runs], return_inverse=True)
    return rng.gamma(SHIFT_SHAPE, size=len(files))[places]
