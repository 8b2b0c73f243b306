"""python -m experiments.composition [VERSIONS]: prints Markdown tables."""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import pandas as pd

from experiments import markdown
from experiments.composition.validation import GRAINS, PROFILES, profile_errors, validate


def main(versions: int = 10) -> None:
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        folders = [Path(folder, str(version)) for version in range(versions)]
        validated, compared = (
            pool.map(validate, range(versions), folders),
            pool.map(profile_errors, GRAINS),
        )
        results = pd.DataFrame([row for rows in validated for row in rows])
        distances = dict(zip(GRAINS, compared, strict=True))
    print(markdown.heading("Version", "Faulty", *PROFILES))
    for version, own in results[results["grain"] == "fine"].groupby("version"):
        cells = [f"{row['calculated']:.3f} / {row['measured']:.3f}" for _, row in own.iterrows()]
        print(markdown.row(version, own["faulty"].iloc[0], *cells))
    print("\nCalculated with fine subdomains / measured. nan: refused, as a loop with no exit.\n")
    titles = "Median error", "Largest", "Joint, largest", "Too high by", "Profiles"
    print(markdown.heading("Grain", "Profile", *titles))
    for grain, profile in product(GRAINS, PROFILES):
        own = results[(results["grain"] == grain) & (results["profile"] == profile)]
        errors, joint = (own[column] - own["measured"] for column in ("calculated", "joint"))
        figures = errors.abs().median(), errors.abs().max(), joint.abs().max()
        cells = [f"{x:.4f}" for x in (*figures, max(errors.max(), 0), distances[grain][profile])]
        print(markdown.row(grain, profile, *cells))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
