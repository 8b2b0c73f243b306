"""R_c at any DOI, and the DOI that suits a version best: section 5.3."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from scipy import optimize

import cbre


@dataclass(frozen=True, eq=False)
class Model:
    """The paper's model of one version."""

    traces: cbre.Traces
    reliabilities: Mapping[str, float]

    @classmethod
    def of(cls, assessment: cbre.Assessment, version: int) -> "Model":
        """With the measured reliabilities, on the runs that gave the version's true reliability."""
        trial, traces = assessment.trials[version], assessment.traces
        measured = {c.name: c.reliability for c in assessment.comparison.components if c.runs}
        model = cls(traces, {name: measured.get(name, 1.0) for name in trial.components})
        return model.on(traces, [traces.runs[row] for row in trial.rows])

    def on(self, traces: cbre.Traces, runs: Sequence[str] | None = None) -> "Model":
        """The same reliabilities with other counts; by default, those of the same runs."""
        runs = self.traces.runs if runs is None else runs
        row_of = {run: row for row, run in enumerate(traces.runs)}
        names = list(self.reliabilities)
        counts = traces.counts[:, [traces.components.index(name) for name in names]]
        part = cbre.Traces(runs, names, counts[[row_of[run] for run in runs]])
        return Model(part, self.reliabilities)

    def estimate(self, doi: float) -> float:
        if not self.traces.counts.sum():
            return 1.0
        return cbre.estimate(self.traces, self.reliabilities, doi=doi).reliability

    def best_doi(self, truth: float) -> float:
        """The DOI at which R_c is nearest to `truth`. NaN if the DOI makes no difference."""
        highest, lowest = self.estimate(1), self.estimate(math.inf)
        if math.isclose(highest, lowest):
            return math.nan
        if highest <= truth:
            return 1.0
        if lowest >= truth:
            return math.inf
        most = float(self.traces.counts.max())
        return float(optimize.brentq(lambda k: self.estimate(k) - truth, 1, most, xtol=1e-4))
