"""Builds the Markov chain that a transitions table describes, or says why there is none."""

from collections.abc import Sequence

import numpy as np

from cbre.architecture.chain import Chain, Graph
from cbre.components import suggestion
from cbre.errors import InputError
from cbre.estimation.columns import ARROW
from cbre.storage import model_files
from cbre.storage.checks import shown, summing_to_one
from cbre.storage.tables import TableSource
from cbre.storage.user_tables import Transition, read_transitions
from cbre.words import count, listing


def read_chain(
    source: TableSource, start: str | None, *, interfaces: bool = False
) -> tuple[Chain, list[str]]:
    """The chain, and warnings. With `interfaces`, each transition is a component too."""
    rows = read_transitions(source)
    number: dict[str, int] = {}
    ends = [number.setdefault(n, len(number)) for row in rows for n in (row.source, row.target)]
    names, (sources, targets) = list(number), np.reshape(ends, (-1, 2)).T
    start = names[0] if start is None else str(start).strip()
    if start not in number:
        raise InputError(
            f"The start, {shown(start)}, is in no transition.{suggestion(start, names)}"
        )
    probabilities = np.array([row.probability for row in rows])
    totals = np.bincount(sources, probabilities, len(names))
    warnings = _check_sums(rows, np.flatnonzero(np.abs(totals[sources] - 1) > 1e-9).tolist())
    probabilities /= totals[sources]
    exits = np.flatnonzero(totals == 0)
    if interfaces:
        joints = len(names) + np.arange(len(rows))
        names += [f"{row.source}{ARROW}{row.target}" for row in rows]
        sources, targets = np.append(sources, joints), np.append(joints, targets)
        probabilities = np.append(probabilities, np.ones(len(rows)))
    graph = Graph(
        owners=np.arange(len(names)),
        sources=np.append(sources, exits),
        targets=np.append(targets, np.full(len(exits), len(names))),
        probabilities=np.append(probabilities, np.ones(len(exits))),
        start=number[start],
    )
    _refuse_traps(graph, rows, list(number))
    if apart := [names[state] for state in np.setdiff1d(np.arange(len(number)), graph.reached)]:
        warnings.append(f"No run from {start} comes to {listing(apart)}.")
    return Chain(graph, names), warnings


def _check_sums(rows: Sequence[Transition], doubtful: Sequence[int]) -> list[str]:
    by_source: dict[str, list[Transition]] = {}
    for position in doubtful:
        by_source.setdefault(rows[position].source, []).append(rows[position])
    warnings = []
    for name, own in by_source.items():
        place, shares = f"{own[0].place}, from {shown(name)}", [row.probability for row in own]
        summing_to_one(dict(enumerate(shares)), place)
        warnings += model_files.rounding(shares, place)
    if len(warnings) > 1:
        return [f"{warnings[0]} So are those of {count(len(warnings) - 1, 'other component')}."]
    return warnings


def _refuse_traps(graph: Graph, rows: Sequence[Transition], names: Sequence[str]) -> None:
    trap = [names[state] for state in graph.trap() if state < len(names)]
    if trap:
        place = next(row.place for row in rows if row.source == trap[0])
        raise InputError(
            f"{place}: the loop through {listing(trap)} has no exit, so a run that enters it "
            "never ends. An exit is a component with no row of its own."
        )
