"""A component's data sheet (Hamlet, Mason and Woit, sections 4.1 to 4.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from scipy import special

from cbre.architecture.functions import Function
from cbre.architecture.regions import Region
from cbre.architecture.steps import Step, as_data
from cbre.estimation.binomial import exact_lower_bound
from cbre.estimation.system import Part


@dataclass(frozen=True)
class Subdomain:
    name: str
    inputs: Region
    failure_rate: float
    bound: float
    """The failure rate is at most this, at the sheet's confidence."""
    runs: int | None = None
    failures: int | None = None
    exhaustive: bool = False
    """Whether every input was run, so that the rate is exact."""
    examples: Sequence[Mapping[str, str]] = ()
    """Some of the failures: each `input`, `kind` and `detail`."""


def failure_bound(failures: float, runs: int, confidence: float) -> float:
    """The one-sided Clopper-Pearson bound on the failure rate behind a sample."""
    return max(1 - exact_lower_bound(runs - failures, runs, confidence), failures / runs)


@dataclass(frozen=True)
class DataSheet:
    """A failure rate for each subdomain, which holds under any profile over the subdomains."""

    name: str
    subdomains: tuple[Subdomain, ...]
    confidence: float
    function: Function | Step | None = None
    """What computes the outputs, which the profile of the next component depends on."""
    basis: str = "given"
    """`measured`, `calculated` from other sheets, or `given`."""
    oracle: str | None = None
    seed: int | None = None
    warnings: tuple[str, ...] = field(default=(), compare=False)

    def parts(self, component: str) -> list[Part]:
        """Each subdomain as one uncertain number of a system."""
        origin: Any = "observed" if self.basis == "measured" else "given"
        return [
            Part(f"{component}/{s.name}", 1 - s.failure_rate, origin, self._sample_size(s))
            for s in self.subdomains
        ]

    def _sample_size(self, subdomain: Subdomain) -> float | None:
        """Without runs, the size at which Wilson's bound would be the stated one."""
        rate, bound = subdomain.failure_rate, subdomain.bound
        if subdomain.exhaustive or bound <= rate:
            return None
        z = float(special.ndtri(self.confidence))
        return subdomain.runs or max(z * z * bound * (1 - bound) / (bound - rate) ** 2, 1e-6)

    def to_dict(self) -> dict[str, Any]:
        """The keys of the JSON output, and of the file."""
        return {
            "name": self.name,
            "basis": self.basis,
            "function": as_data(self.function),
            "oracle": self.oracle,
            "confidence": self.confidence,
            "seed": self.seed,
            "subdomains": [{**vars(s), "inputs": str(s.inputs)} for s in self.subdomains],
            "warnings": list(self.warnings),
        }
