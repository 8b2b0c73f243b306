"""Loading and estimating up to a million runs, each with 50 of 5,000 components.

python -m experiments.benchmarks.estimation [RUNS]

The runs are really traced, a tenth at a time. What is timed is the whole `cbre estimate`
process, with interval and sensitivity, at a tenth of the runs, at half, and at all.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from experiments.markdown import heading, row

COMPONENTS = 5000
CALLED_PER_RUN = 50
BATCHES = 10
TIMED_AFTER = (1, 5, 10)
CBRE = (sys.executable, "-m", "cbre")

DRIVER = f"""
import random

import parts

PARTS = [getattr(parts, f"f{{number}}") for number in range({COMPONENTS})]


def draw(rng):
    return rng.getrandbits(48)


def main(seed):
    chosen = random.Random(seed).sample(PARTS, {CALLED_PER_RUN})
    for part in chosen + chosen[:10] + chosen[:3]:
        part()
"""


def write_project(root: Path) -> None:
    rng = random.Random(0)
    (root / "driver.py").write_text(DRIVER)
    (root / "parts.py").write_text("".join(f"def f{n}(): pass\n" for n in range(COMPONENTS)))
    rows = (f"parts:f{n},{rng.randint(500, 5000)},{rng.randint(0, 5)}\n" for n in range(COMPONENTS))
    (root / "reliabilities.csv").write_text("component,runs,failures\n" + "".join(rows))


def trace(root: Path, runs: int, seed: int) -> None:
    workload = ["--source", "parts.py", "--function", "driver:main", "--generator", "driver:draw"]
    options = ["--count", str(runs), "--seed", str(seed), "--append"]
    subprocess.run([*CBRE, "run", *workload, *options], cwd=root, check=True, stdout=sys.stderr)


def time_estimate(root: Path, runs: int) -> tuple[float, float]:
    """The seconds and the peak megabytes of one process."""
    command = [*CBRE, "estimate", "--reliabilities", "reliabilities.csv", "--doi", "2", "--json"]
    with open(root / "estimate.json", "w") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=root, stdout=output)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if process.returncode or json.loads((root / "estimate.json").read_text())["runs"] != runs:
        raise SystemExit(f"cbre estimate did not estimate all {runs:,} runs")
    return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main(runs: int = 1_000_000) -> None:
    size = runs // BATCHES
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        write_project(root)
        for batch in range(1, BATCHES + 1):
            trace(root, size, seed=batch)
            if batch in TIMED_AFTER:
                rows.append((batch * size, *min(time_estimate(root, batch * size) for _ in "123")))
    print(heading("Runs", "Time, best of 3", "Peak memory", "Each further 100,000 runs"))
    for before, (count, seconds, memory) in zip([None, *rows], rows, strict=False):
        slope = f"{(seconds - before[1]) / (count - before[0]) * 1e5:.2f} s" if before else ""
        print(row(f"{count:,}", f"{seconds:.1f} s", f"{memory:,.0f} MB", slope))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
