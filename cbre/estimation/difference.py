"""What changed between two estimates, and whether by more than their uncertainty."""

import math
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeAlias

from cbre.estimation.result import LOWER_BOUND, Estimate
from cbre.estimation.system import Origin

Verdict: TypeAlias = Literal[
    "worse", "better", "unclear", "not comparable", "added", "removed", "same"
]
VERDICTS: Sequence[Verdict] = (
    *("worse", "better", "unclear"),
    *("not comparable", "added", "removed", "same"),
)
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Reading:
    """A reliability with its two-sided interval, which has no width if it is taken as exact."""

    reliability: float
    interval: tuple[float, float]
    origins: tuple[Origin, ...]


@dataclass(frozen=True)
class Move:
    """How one reliability changed. `unclear` is a change within the uncertainty."""

    name: str
    old: Reading | None
    new: Reading | None
    verdict: Verdict
    change: float | None = None
    interval: tuple[float, float] | None = None
    """Of the change."""
    other_faults: bool = False
    """Whether it was measured with different seeded faults, which alone can move it."""


@dataclass(frozen=True)
class Difference:
    """The change of the system and of each component, the clearest falls first."""

    system: Move
    components: tuple[Move, ...]
    confidence: float
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The keys of the JSON output."""
        return asdict(self)


def difference(old: Estimate, new: Estimate, reseeded: Collection[str] = ()) -> Difference:
    """Compare two estimates at one confidence. `reseeded` names components with other faults."""
    before, after = _components(old), _components(new)
    moves = [
        move(name, before.get(name), after.get(name), name in reseeded)
        for name in {**after, **before}
    ]
    moves.sort(key=lambda m: (VERDICTS.index(m.verdict), -abs(m.change or 0), m.name))
    system = move("system", _system(old), _system(new), any(m.other_faults for m in moves))
    if before.keys().isdisjoint(after):
        system = Move(system.name, system.old, system.new, "not comparable")
    notes = [
        "The intervals treat the two sets of runs as independent. Where they are the same tests, "
        "that errs towards 'unclear'."
    ]
    tested = sum(m.interval is not None and m.interval[0] < m.interval[1] for m in moves)
    if tested > 1 and any(m.verdict in ("worse", "better") for m in moves):
        notes.append(
            f"Each of {tested:,} components is judged on its own, so with new random runs about "
            f"{tested * (1 - new.confidence):,.1f} would seem to move by chance."
        )
    if any("seeded" in side.origins for side in (*before.values(), *after.values())):
        notes.append(
            "A seeded reliability says what the seeded faults do, not how many faults the code "
            "has. It also falls when the tests get better at noticing them."
        )
    return Difference(system, tuple(moves), new.confidence, tuple(notes))


def move(name: str, old: Reading | None, new: Reading | None, reseeded: bool = False) -> Move:
    """The change, with Newcombe's interval: on each side, the two margins add in squares."""
    if old is None or new is None:
        return Move(name, old, new, "added" if old is None else "removed")
    if old.origins != new.origins:
        return Move(name, old, new, "not comparable")
    change = new.reliability - old.reliability
    low = change - math.hypot(new.reliability - new.interval[0], old.interval[1] - old.reliability)
    high = change + math.hypot(new.interval[1] - new.reliability, old.reliability - old.interval[0])
    verdict: Verdict = "worse" if high < 0 else "better" if low > 0 else "unclear"
    if abs(change) < _ROUNDING:
        verdict = "same"
    return Move(name, old, new, verdict, change, (low, high), reseeded and "seeded" in new.origins)


def _components(estimate: Estimate) -> dict[str, Reading]:
    return {
        c.name: Reading(
            c.reliability,
            _two_sided(estimate, c.interval) if c.interval else (c.reliability, c.reliability),
            (c.origin,),
        )
        for c in estimate.components
    }


def _system(estimate: Estimate) -> Reading:
    origins = tuple(sorted({c.origin for c in estimate.components if c.origin != "assumed"}))
    value = 1.0 if estimate.model == LOWER_BOUND else estimate.reliability
    return Reading(value, _two_sided(estimate, estimate.interval), origins)


def _two_sided(estimate: Estimate, interval: tuple[float, float]) -> tuple[float, float]:
    """With no failure the bounds are one-sided, α^(1/n). This makes them (α/2)^(1/n)."""
    if estimate.model != LOWER_BOUND:
        return interval
    alpha = 1 - estimate.confidence
    return interval[0] ** (math.log(alpha / 2) / math.log(alpha)), 1.0
