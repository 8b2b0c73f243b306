"""python -m experiments.composition [VERSIONS]: prints Markdown tables."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from experiments.composition.validation import GRAINS, PROFILES, profile_error, validate


def main(versions: int = 20) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for n in range(versions) for row in validate(n, Path(folder, str(n)))]
    results = pd.DataFrame(rows)
    print(f"| Version | Faulty | {' | '.join(PROFILES)} |\n{'|---' * (2 + len(PROFILES))}|")
    for version, own in results[results["grain"] == "fine"].groupby("version"):
        cells = [f"{row['calculated']:.3f} / {row['measured']:.3f}" for _, row in own.iterrows()]
        print(f"| {version} | {own['faulty'].iloc[0]} | {' | '.join(cells)} |")
    print("\nCalculated with fine subdomains / measured. NaN: refused, as a loop with no exit.\n")
    print(
        "| Grain | Profile | Median error | Largest | Joint, largest | Too high by | Profiles |"
    )
    print("|---" * 7 + "|")
    for grain in GRAINS:
        for profile in PROFILES:
            own = results[(results["grain"] == grain) & (results["profile"] == profile)]
            errors, joint = (own[column] - own["measured"] for column in ("calculated", "joint"))
            figures = errors.abs().median(), errors.abs().max(), joint.abs().max()
            cells = [f"{x:.4f}" for x in (*figures, errors.max(), profile_error(grain, profile))]
            print(f"| {grain} | {profile} | {' | '.join(cells)} |")


main(*map(int, sys.argv[1:]))
