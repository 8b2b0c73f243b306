"""An estimate, together with what the data file knows of how far it can be trusted."""

import os
from dataclasses import dataclass, replace
from typing import Any

from cbre.errors import InputError
from cbre.estimation.comparison import Comparison, compare
from cbre.estimation.result import Estimate
from cbre.storage import recordings
from cbre.storage.datafile import DEFAULT_PATH, DataFile
from cbre.storage.hashes import other_source
from cbre.study.estimating import estimate
from cbre.study.evidence import Evidence, load_evidence
from cbre.study.findings import JudgedFault
from cbre.study.materials import DataPath, Reliabilities, TraceSource


@dataclass(frozen=True)
class Overview:
    estimate: Estimate
    comparison: Comparison | None = None
    faults: tuple[JudgedFault, ...] = ()
    density: float | None = None
    """Of the seeded faults, if they had one."""

    @property
    def warnings(self) -> tuple[str, ...]:
        of_comparison = self.comparison.warnings if self.comparison else ()
        return tuple(dict.fromkeys([*self.estimate.warnings, *of_comparison]))

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.estimate.to_dict(),
            "assessment": self.comparison and self.comparison.to_dict(),
            "faults": [fault.to_dict() for fault in self.faults],
            "warnings": list(self.warnings),
        }


def overview(
    traces: TraceSource = None,
    reliabilities: Reliabilities = None,
    *,
    data: DataPath = None,
    **options: Any,
) -> Overview:
    """`estimate`, with the faults and the assessment that belong to the same source."""
    result = estimate(traces, reliabilities, data=data, **options)
    path = DEFAULT_PATH if data is None else data
    if traces is None:
        evidence = current_evidence(path)
    else:
        opened = data is not None or (reliabilities is None and os.path.exists(path))
        used = opened and any(component.origin == "seeded" for component in result.components)
        evidence = load_evidence(path) if used else None
    if evidence is None:
        return Overview(result)
    comparison = None
    if evidence.versions and evidence.held_out is not None:
        trials = evidence.singles, evidence.versions
        try:
            comparison = compare(evidence.traces, *trials, evidence.held_out, **evidence.settings)
        except InputError as error:
            warning = f"The assessment is left out: {error} Run `cbre assess` again."
            result = replace(result, warnings=(*result.warnings, warning))
    return Overview(result, comparison, evidence.faults, evidence.density)


def current_evidence(data: str | os.PathLike[str]) -> Evidence | None:
    """What was measured, unless the traces are of other source."""
    with DataFile(data) as file:
        sources = recordings.source_hashes(file)
    evidence = load_evidence(data)
    return None if evidence is None or other_source(evidence.sources, sources) else evidence
