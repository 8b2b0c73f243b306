"""The study's figures, as Markdown."""

from collections.abc import Mapping, Sequence

import numpy as np

from experiments.markdown import heading
from experiments.suites.study import HIGH, LOW, Row

HEADER = heading(
    "Subject", "Cases", "auto", "DOI 1", "Guess R = 1", "auto below DOI 1 by", "Covered"
)


def line(subject: str, rows: Sequence[Row]) -> str:
    """The median and 90th percentile of the relative error, over the rows that count."""
    rows = [row for row in rows if row.counts]
    if not rows:
        return f"| {subject} | 0 | | | | | |"
    truth = np.array([row.true_reliability for row in rows])
    estimates = np.array([(row.estimate, row.estimate_doi1, 1.0) for row in rows]).T
    errors = np.quantile(np.abs(estimates - truth) / truth, [0.5, 0.9], axis=1).T
    pairs = [*errors, 1 - errors[0] / errors[1]]
    cells = [
        f"{100 * a:.{d}f} / {100 * b:.{d}f} %" for (a, b), d in zip(pairs, "1100", strict=True)
    ]
    covered = np.mean([row.low <= row.true_reliability <= row.high for row in rows])
    return f"| {subject} | {len(rows)} | {' | '.join(cells)} | {100 * covered:.1f} % |"


def report(results: Mapping[str, Sequence[Row]]) -> str:
    sections = [f"Relative error, median / 90th percentile, where the truth is {LOW} to {HIGH}."]
    for title, use, first_only in (
        ("The split of `assess` itself", "tests", True),
        ("All splits", "tests", False),
        ("All splits, under shifted use", "shifted", False),
    ):
        lines = [
            line(name, [r for r in rows if r.use == use and not (first_only and r.split)])
            for name, rows in results.items()
        ]
        sections.append("\n".join([f"{title}:\n", HEADER, *lines]))
    return "\n\n".join(sections)
