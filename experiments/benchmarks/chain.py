"""A sparse Markov chain of many components, solved by `cbre.model` and by the Storm model checker.

    python -m experiments.benchmarks.chain [COMPONENTS]

cbre starts from DataFrames, checks them, and gives the reliability with its interval and every
component's visits and sensitivity. Storm starts from arrays and gives the reliability alone.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import cbre
from experiments.markdown import heading, row
from experiments.subjects import interpreter

SUCCESSORS = 4
TOLERANCE = 1e-6
SHAPES = ("pipeline", "tangle")


def make_chain(shape: str, size: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Transitions and reliabilities. Runs start at component 0 and end at the last.

    In a pipeline, control moves up to 5 components back or 20 on, so runs are long. In a tangle it
    moves anywhere, and ends with the probability 0.01, so LU factors would be dense.
    """
    rng = np.random.default_rng(0)
    sources = np.repeat(np.arange(size - 1), SUCCESSORS)
    if shape == "pipeline":
        targets = np.clip(sources + rng.integers(-5, 21, len(sources)), 0, size - 1)
    else:
        targets = rng.integers(0, size - 1, len(sources))
    targets[::SUCCESSORS] = sources[::SUCCESSORS] + 1
    shares = rng.dirichlet(np.ones(SUCCESSORS), size - 1)
    if shape == "tangle":
        shares[:, :-1] *= 0.99 / shares[:, :-1].sum(axis=1, keepdims=True)
        shares[:, -1], targets[SUCCESSORS - 1 :: SUCCESSORS] = 0.01, size - 1
    rows = pd.DataFrame({"from": sources, "to": targets, "probability": shares.ravel()})
    transitions = rows.groupby(["from", "to"], as_index=False).sum()
    transitions["probability"] = transitions["probability"].clip(upper=1)
    worst = 2 / size if shape == "pipeline" else 0.002
    parts = {"component": range(size), "reliability": 1 - rng.uniform(0, worst, size)}
    return transitions, pd.DataFrame({**parts, "runs": 10**7})


def with_storm(transitions: pd.DataFrame, reliabilities: pd.DataFrame) -> dict[str, float]:
    """Its `reliability` and `seconds`."""
    script = Path(__file__).with_name("storm_solver.py")
    chain = {column: values.tolist() for column, values in transitions.items()}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.json")
        path.write_text(json.dumps({**chain, "reliability": reliabilities["reliability"].tolist()}))
        python = interpreter("stormpy", ["stormpy==2.0.0"])
        done = subprocess.run([python, script, path], check=True, stdout=subprocess.PIPE, text=True)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def main(size: int = 100_000) -> None:
    solve = cbre.model
    print(
        heading(
            "Shape", "Components", "Transitions", "R", "cbre, all", "Storm, R only", "Difference"
        )
    )
    for shape in SHAPES:
        transitions, reliabilities = make_chain(shape, size)
        start = time.perf_counter()
        ours = solve(transitions=transitions, start="0", reliabilities=reliabilities)
        seconds = time.perf_counter() - start
        theirs = with_storm(transitions, reliabilities)
        difference = abs(ours.reliability - theirs["reliability"])
        print(
            row(
                shape,
                f"{len(ours.components):,}",
                f"{len(transitions):,}",
                f"{ours.reliability:.8f}",
                f"{seconds:.2f} s",
                f"{theirs['seconds']:.2f} s",
                f"{difference:.1e}",
            )
        )
        if difference > TOLERANCE:
            raise SystemExit(f"The two differ by more than {TOLERANCE}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
