"""Solves a chain of `experiments.benchmarks.chain` with Storm. It needs only stormpy."""

import json
import sys
import time
from pathlib import Path

import stormpy


def reliability(chain: dict[str, list[float]]) -> float:
    """The probability of reaching a state for success, where any component may lead to failure."""
    r = chain["reliability"]
    success, failure = len(r), len(r) + 1
    rows: list[list[tuple[int, float]]] = [[] for _ in r]
    for source, target, share in zip(chain["from"], chain["to"], chain["probability"], strict=True):
        rows[int(source)].append((int(target), share * r[int(source)]))
    builder = stormpy.datastructures.SparseMatrixBuilder[float]()
    for state, row in enumerate(rows):
        for target, share in [*(row or [(success, r[state])]), (failure, 1 - r[state])]:
            builder.add_next_value(state, target, share)
    labels = stormpy.models.StateLabeling(len(r) + 2)
    for label, state in ("success", success), ("failure", failure):
        builder.add_next_value(state, state, 1.0)
        labels.add_label(label)
        labels.add_label_to_state(label, state)
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    parts = stormpy.models.SparseModelComponents[float](builder.build(), labels)
    model = stormpy.models.SparseDtmc[float](parts)
    [question] = stormpy.parse_properties('P=? [F "success"]')
    return float(stormpy.model_checking(model, question).get_value(0))


if __name__ == "__main__":
    given = json.loads(Path(sys.argv[1]).read_text())
    start = time.perf_counter()
    found = reliability(given)
    print(json.dumps({"reliability": found, "seconds": time.perf_counter() - start}))
