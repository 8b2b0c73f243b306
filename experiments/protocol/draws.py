"""The study: many independent draws of faults, with a row for each version of each."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import cbre

from .dependence import Model
from .design import Design
from .faulty_traces import trace_version

FORMAT = 1
MODERATE = (0.2, 0.9)
"""The true reliabilities that count toward the size of the study."""
MOST_DRAWS_FOR_ONE = 4

Row = dict[str, Any]


def is_complete(truths: Sequence[Sequence[float]], draws: int, moderate: int) -> bool:
    """Whether there are `draws` draws, and `moderate` versions of moderate reliability.

    Where such versions are rare, four times `draws` is the end. No estimate has a say in this.
    """
    found = sum(MODERATE[0] <= truth <= MODERATE[1] for drawn in truths for truth in drawn)
    return len(truths) >= (draws if found >= moderate else MOST_DRAWS_FOR_ONE * draws)


def study(design: Design, folder: Path, draws: int, moderate: int) -> Iterator[list[Row]]:
    """The rows of draws 0, 1, 2 and so on, until the study `is_complete`."""
    truths: list[list[float]] = []
    entries = None
    while not is_complete(truths, draws, moderate):
        draw = len(truths)
        paper, auto = (design.as_in_paper(draw, folder / "draws.db", doi) for doi in (1, "auto"))
        precise = design.precisely(draw, folder / "pool.db")
        entries = entries or design.entry_traces(folder / "pool.db")
        rows: list[Row] = [
            {"format": FORMAT, "draw": draw, "version": " ".join(names)}
            | _precise_columns(design, precise, entries, version)
            | _paper_columns(paper, auto, version)
            for version, names in enumerate(design.versions)
        ]
        truths.append([row["true"] for row in rows])
        yield rows


def _precise_columns(
    design: Design, assessment: cbre.Assessment, entries: cbre.Traces, version: int
) -> Row:
    result, names = assessment.comparison.versions[version], design.versions[version]
    faults = [fault.id for fault in assessment.faults if fault.component in names]
    grouped = Model.of(assessment, version)
    row = {
        "faults": " ".join(faults),
        "reliabilities": " ".join(f"{grouped.reliabilities[name]:.4f}" for name in names),
        "true": result.true_reliability,
        "true_runs": result.runs,
        "auto": result.estimate,
        "auto_low": result.interval[0],
        "auto_high": result.interval[1],
        "dependence": result.dependence,
        "doi1": result.estimate_doi1,
        "doi1_faulty_traces": result.estimate_doi1,
    }
    if len(names) > 1:  # A lone faulty component is reached just as in the original.
        faulty = trace_version(design, faults)
        # A difference on the same inputs leaves out the noise of so few of them.
        changed, original = (grouped.on(t, faulty.runs) for t in (faulty, assessment.traces))
        row["doi1_faulty_traces"] = (
            result.estimate_doi1 + changed.estimate(1) - original.estimate(1)
        )
    for counting, model in {"group": grouped, "entry": grouped.on(entries)}.items():
        row[f"{counting}_doi2"] = model.estimate(2)
        row[f"{counting}_doi_inf"] = model.estimate(math.inf)
        row[f"{counting}_best_doi"] = model.best_doi(result.true_reliability)
    return row


def _paper_columns(paper: cbre.Assessment, auto: cbre.Assessment, version: int) -> Row:
    result = paper.comparison.versions[version]
    measured = [c for c in paper.comparison.components if c.name in result.components]
    row = {
        "paper_true": result.true_reliability,
        "paper_true_runs": result.true_runs,
        "paper_component_runs": sum(component.runs for component in measured),
        "paper_doi1": result.estimate,
        "paper_auto": auto.comparison.versions[version].estimate,
    }
    runs: Row = {}
    for efficiency in result.efficiencies:
        runs[f"first_{efficiency.delta:g}"] = efficiency.first_run
        runs[f"stays_{efficiency.delta:g}"] = efficiency.stays_from
    return row | runs


def write_rows(rows: list[Row], path: Path) -> None:
    unfinished = path.with_suffix(".part")
    pd.DataFrame(rows).to_csv(unfinished, index=False, float_format="%.6g", lineterminator="\n")
    unfinished.replace(path)


def read_rows(path: Path) -> pd.DataFrame:
    try:
        rows = pd.read_csv(path, dtype={"version": str, "faults": str, "reliabilities": str})
    except (OSError, ValueError) as error:
        raise cbre.InputError(f"Cannot read {path}: {error}") from None
    if "format" not in rows or rows.empty or (rows["format"] != FORMAT).any():
        raise cbre.InputError(f"{path} does not hold the rows of a study in format {FORMAT}.")
    return rows
