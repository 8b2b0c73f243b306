"""What the original does, and from that, which runs a change can affect."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import NamedTuple, Self

from .model import Expectation, Version

QUICK_SECONDS = 0.03
NEAR_LINES = 20
BEFORE_SCOUTS = 10


class Selection(NamedTuple):
    runs: Sequence[str]
    sentinels: Collection[str] = ()
    """Runs that never reach the change. If one fails, the version has spoilt shared state."""
    any_order: bool = False
    """Whether each run passes alone on the original, and reaches the change without the others."""


@dataclass(frozen=True)
class Baseline:
    runs: Sequence[str]
    """The runs that end in an orderly way, in their usual order."""
    set_aside: Mapping[str, str]
    """The runs that can have no verdict, with the reason."""
    expectation: Expectation
    obstacle: str | None
    """Why every version needs fresh processes."""
    may_fork: bool
    """Whether those may be forks of one that has not imported the project."""
    offsets: Mapping[str, int]
    shared: Sequence[int]
    """The statements that start during import and collection."""
    reach: Mapping[int, Sequence[int]]
    """For each statement, the runs that start it, alone or in their usual order.

    Without isolation, it may be only the first.
    """
    needs_history: Mapping[int, int]
    """For a statement, the last run that starts it only when earlier runs came first."""
    dependent: Sequence[int]
    """The runs that pass in their usual order, but not alone."""
    isolated: bool
    """Whether each run was seen alone. If not, a cache may hide which runs use a statement."""
    independent: bool
    """Whether runs are inputs, any of which may be left out."""

    @cached_property
    def judged(self) -> list[str]:
        return [run for run in self.runs if run not in self.set_aside]

    @cached_property
    def _shared(self) -> frozenset[int]:
        return frozenset(self.shared)

    @cached_property
    def _slow(self) -> frozenset[str]:
        return frozenset(run for run, cpu in self.expectation.cpu.items() if cpu > QUICK_SECONDS)

    def statements(self, version: Version) -> list[int]:
        return [
            self.offsets[name] + line
            for name, first, last in version.lines or ()
            for line in range(first, last + 1)
        ]

    def reaches(self, name: str, first: int, last: int) -> bool:
        """Whether a statement on these lines of a file ever starts."""
        statements = self.statements(Version({}, [(name, first, last)]))
        return any(s in self.reach or s in self._shared for s in statements)

    def takes_effect_at_start(self, version: Version) -> bool:
        return version.lines is None or not self._shared.isdisjoint(self.statements(version))

    def everything(self, wanted: Collection[str] | None) -> Selection:
        """All that a fresh process would run before it is done with the `wanted` runs."""
        if wanted is None:
            return Selection(self.runs)
        positions = [i for i, run in enumerate(self.runs) if run in wanted]
        if self.independent or not positions:
            return Selection([self.runs[i] for i in positions])
        return Selection(self.runs[: positions[-1] + 1])

    def select(
        self, version: Version, wanted: Collection[str] | None, first_failure: bool
    ) -> Selection:
        """The runs that can differ from the original's, those that they need, and sentinels.

        In the search for one failure, likely and quick runs go first, if order does not matter.
        """
        selection = self._select(version, wanted, guard=not first_failure)
        history = self.dependent or not self.needs_history.keys().isdisjoint(
            self.statements(version)
        )
        if first_failure and self.isolated and not (history or self.independent):
            return Selection(self._likely_first(selection.runs, version), any_order=True)
        return selection

    def _likely_first(self, runs: Sequence[str], version: Version) -> list[str]:
        """Quick runs before slow ones, and otherwise in order, so that wider fixtures last.

        Neighbours in a suite mostly take the same way through the code. So if the first few pass,
        scouts follow: a run for each statement close to the change, the rarest statement first.
        """
        around = range(-NEAR_LINES, NEAR_LINES + 1)
        lines = sorted({s + step for s in self.statements(version) for step in around})
        near = sorted((self.reach[line] for line in lines if line in self.reach), key=len)
        quick = set(runs) - self._slow - self.set_aside.keys()
        scouts = (next((self.runs[r] for r in rs if self.runs[r] in quick), None) for rs in near)
        # A run that only passes close by may use what the change built at import.
        at_start = self.takes_effect_at_start(version)
        close = {self.runs[run] for reaching in near for run in reaching} if at_start else set()
        rest = sorted(runs, key=lambda run: (run in self._slow, run not in close))
        return list(dict.fromkeys([*rest[:BEFORE_SCOUTS], *filter(None, scouts), *rest]))

    def _select(self, version: Version, wanted: Collection[str] | None, guard: bool) -> Selection:
        if self.takes_effect_at_start(version):
            return self.everything(wanted)
        statements = self.statements(version)
        chosen = {run for statement in statements for run in self.reach.get(statement, ())}
        if not chosen:
            return Selection([])
        if not self.isolated:
            return self.everything(wanted)
        first = min(chosen)
        needy = [run for run in self.dependent if run >= first]
        needy += [self.needs_history[s] for s in statements if s in self.needs_history]
        if wanted is not None:
            chosen = {run for run in chosen if self.runs[run] in wanted}
        chosen.update(range(max(needy, default=-1) + 1))
        sentinels = self._sentinels(chosen) if guard and not self.independent else set()
        runs = [self.runs[run] for run in sorted(chosen | sentinels)]
        return Selection(runs, {self.runs[run] for run in sentinels})

    def _sentinels(self, chosen: set[int]) -> set[int]:
        """After each stretch of chosen runs, the next quick run."""
        sentinels, due = set(), False
        for position, run in enumerate(self.runs):
            if position in chosen:
                due = True
            elif due and run not in self.set_aside:
                due = run in self._slow or position in self.dependent
                if not due:
                    sentinels.add(position)
        return sentinels

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        fields["expectation"] = Expectation(**fields["expectation"])
        for name in ("reach", "needs_history"):
            fields[name] = {int(statement): runs for statement, runs in fields[name].items()}
        return cls(**fields)
