"""Path domains of functions over 10⁹ inputs: `python -m experiments.benchmarks.domains`."""

import json
import subprocess
import sys
import time
from fractions import Fraction

from experiments.markdown import heading, row

SIDE = 1000


def triangle(a: int, b: int, c: int) -> str:
    if a + b <= c or a + c <= b or b + c <= a:
        return "not a triangle"
    if a == b == c:
        return "equilateral"
    if a in (b, c) or b == c:
        return "isosceles"
    return "scalene"


def faulty_triangle(a: int, b: int, c: int) -> str:
    """Wrong only where three equations meet, at (617, 389, 743)."""
    if a + b + c == 1749 and 2 * a - b == 845 and c - b == 354:
        return "isosceles"
    return triangle(a, b, c)


def counted() -> dict[str, int]:
    """The triangles of each kind, counted without cbre."""
    sides = range(1, SIDE + 1)
    triangles = sum(min(a + b - 1, SIDE) - abs(a - b) for a in sides for b in sides)
    isosceles = 3 * sum(min(2 * leg - 1, SIDE) - 1 for leg in sides)
    return {
        "not a triangle": SIDE**3 - triangles,
        "equilateral": SIDE,
        "isosceles": isosceles,
        "scalene": triangles - isosceles - SIDE,
    }


def main() -> None:
    inputs = [f"--input={name}=integers(1, {SIDE})" for name in "abc"]
    results, seconds = [], []
    for target in (["triangle"], ["faulty_triangle", "--spec", f"{__file__}:triangle"]):
        words = ["domains", "--json", *inputs, f"{__file__}:{target[0]}", *target[1:]]
        start = time.perf_counter()
        output = subprocess.check_output([sys.executable, "-m", "cbre", *words])
        seconds.append(time.perf_counter() - start)
        results.append(json.loads(output))
    plain, faulty = results
    counts = {p["result"].strip("'"): Fraction(p["fraction"]) * SIDE**3 for p in plain["paths"]}
    examples = [d["counterexample"] for p in faulty["paths"] for d in p["domains"]]
    found = ", ".join(f"{int(count):,} {kind}" for kind, count in counts.items())
    failure = f"{faulty['failure_fraction']}, at {[each for each in examples if each]}"
    right = counts == counted(), Fraction(faulty["failure_fraction"]) == Fraction(1, SIDE**3)
    print(heading("Task", "Result", "Exact", "Whole command"))
    print(row(f"Triangles on 1…{SIDE} cubed", found, right[0], f"{seconds[0]:.1f} s"))
    print(row("A fault at one input", failure, right[1], f"{seconds[1]:.1f} s"))
    sys.exit(not all(right))


if __name__ == "__main__":
    main()
