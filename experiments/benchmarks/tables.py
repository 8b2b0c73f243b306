"""Reading a long traces table, beside `pandas.read_csv` on the same file.

python -m experiments.benchmarks.tables [ROWS]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from cbre.storage.user_tables import read_traces

COMPONENTS = 2000
CALLED_PER_RUN = 100


def write_traces(path: Path, rows: int) -> None:
    with open(path, "w", encoding="utf-8") as file:
        file.write("run,component,count\n")
        for row in range(rows):
            run, component = row // CALLED_PER_RUN, row * 7 % COMPONENTS
            file.write(f"tests/test_a.py::test_{run},pkg.mod:f{component},{row % 997 + 1}\n")


def cpu_seconds(read: Callable[[Path], object], path: Path) -> float:
    """The best of three."""
    times = []
    for _ in range(3):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def main(rows: int = 2_000_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "traces.csv")
        write_traces(path, rows)
        size = path.stat().st_size / 2**20
        bare, ours = cpu_seconds(pd.read_csv, path), cpu_seconds(read_traces, path)
    print("| Rows | File | pandas.read_csv | cbre, to a checked matrix | Ratio |")
    print("|---|---|---|---|---|")
    print(f"| {rows:,} | {size:.0f} MB | {bare:.2f} s | {ours:.2f} s | {ours / bare:.1f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
