"""The call counts of chosen components and interfaces."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from cbre.components import ARROW, suggestion
from cbre.errors import InputError
from cbre.estimation.traces import Traces


def interfaces(traces: Traces) -> dict[str, Mapping[int, int]]:
    """The count by row of each `caller -> callee`: as recorded, or else by adjacency."""
    if traces.calls:
        return {ARROW.join(pair): counts for pair, counts in traces.calls.items()}
    adjacent: defaultdict[str, Counter[int]] = defaultdict(Counter)
    for row, sequence in traces.sequences.items():
        for pair in pairwise(sequence):
            adjacent[ARROW.join(pair)][row] += 1
    return dict(adjacent)


def columns(traces: Traces, names: Sequence[str]) -> sparse.csr_array:
    """The counts of each run, with a column for each of `names`."""
    if list(names) == list(traces.components):
        return traces.counts
    counts, known = traces.counts, {name: i for i, name in enumerate(traces.components)}
    if others := [name for name in names if name not in known]:
        counts = sparse.hstack([counts, _interface_columns(traces, others)], format="csr")
        known |= {name: len(traces.components) + i for i, name in enumerate(others)}
    return sparse.csr_array(counts[:, [known[name] for name in names]])


def _interface_columns(traces: Traces, names: Sequence[str]) -> sparse.csr_array:
    recorded, components = interfaces(traces), set(traces.components)
    rows: list[int] = []
    places: list[int] = []
    counts: list[int] = []
    for place, name in enumerate(names):
        ends = name.split(ARROW)
        for end in ends if len(ends) == 2 else [name]:
            if end not in components:
                raise InputError(f"No component is named {end!r}.{suggestion(end, components)}")
        if not (traces.calls or traces.sequences):
            raise InputError(
                f"{name!r} is an interface, but the traces do not say who called whom. "
                "Record them with --sequence."
            )
        by_row = recorded.get(name, {})
        rows += by_row.keys()
        counts += by_row.values()
        places += [place] * len(by_row)
    shape = (len(traces.runs), len(names))
    return sparse.csr_array((counts, (rows, places)), shape=shape, dtype=np.int64)
