"""The ways in which a draw of faults is assessed: as in the paper, and more precisely."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from statistics import NormalDist

import cbre

DENSITY = 0.01
PAPER_CONFIDENCE, PAPER_HALF_WIDTH = 0.99, 0.05
CONFIDENCE = 0.95

# A draw's own inputs have the draw's number as their seed. The shared pool must differ from all.
POOL_SEED = 1_000_000


@dataclass(frozen=True)
class Design:
    subject: cbre.Subject
    versions: Sequence[Sequence[str]]
    """The faulty components of each version."""
    entries: Mapping[str, str]
    """The function by which each of those components is entered, as opposed to its helpers."""
    calibration: int = 5000
    """With fewer than 4,550 runs, sampling alone gives a median error above 1 % at R = 0.5."""
    true_half_width: float = 0.005
    patience: float = 0.02
    """The CPU seconds after which a call of a faulty version is abandoned while it is traced."""

    @cached_property
    def pool(self) -> cbre.Subject:
        """The subject with inputs enough for the calibration, and for the truth at R = 0.5."""
        z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
        held_out = math.ceil((z / (2 * self.true_half_width)) ** 2)
        return replace(self.subject, count=self.calibration + held_out).with_drawn_inputs(POOL_SEED)

    def as_in_paper(
        self, draw: int, data: Path, doi: float | str = 1, *, stopping: bool = True
    ) -> cbre.Assessment:
        """Sample each component and each version to ±0.05, on inputs of this draw's own.

        Without `stopping`, half of those inputs measure the components, and half the versions.
        """
        return cbre.assess(
            self.subject,
            versions=self.versions,
            density=DENSITY,
            doi=doi,
            confidence=PAPER_CONFIDENCE,
            half_width=PAPER_HALF_WIDTH if stopping else None,
            seed=draw,
            data=data,
        )

    def precisely(self, draw: int, data: Path) -> cbre.Assessment:
        """The same faults on large samples, taken from a pool that is traced once for all draws."""
        return cbre.assess(
            self.pool,
            versions=self.versions,
            density=DENSITY,
            doi="auto",
            confidence=CONFIDENCE,
            calibration=self.calibration,
            true_half_width=self.true_half_width,
            seed=draw,
            data=data,
        )

    def entry_traces(self, data: Path) -> cbre.Traces:
        """The traces in `data`, with a component's count being that of its entry alone."""
        return cbre.load_traces(data, components={n: [f] for n, f in self.entries.items()})
