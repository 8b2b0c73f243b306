"""Seeds faults into the parcel system, and calculates and measures its reliability.

A version has one random fault in each of two random components. Sheets are measured against the
original components. The measured reliability is exact: every input of the system is run.
"""

import math
import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any

import numpy as np

import cbre
from experiments.composition import parcels

ORIGINAL = Path(parcels.__file__)
INPUTS = {"volume": range(-50_000, 0), "light": range(2001), "heavy": range(2001, 50_001)}
PROFILES = {
    "letters": {"volume": 0.05, "light": 0.9, "heavy": 0.05},
    "mixed": {"volume": 0.3, "light": 0.4, "heavy": 0.3},
    "freight": {"volume": 0.1, "light": 0.0, "heavy": 0.9},
}
CUTS = {
    "weigh": [-50_000, 0, 2001, 50_001],
    "post": [0, 501, 2001],
    "freight": [2001, 20_001, 50_001],
    "discount": [2501, 4001, 6001, 10_001],
    "bill": [0, 1000, 2501],
}
"""Where each component's subdomains start, and where the last one ends."""
GRAINS = {"coarse": 1, "fine": 8}
"""Into how many equal parts each of those is divided."""
SAMPLING: Mapping[str, Any] = {"samples": 2000, "exhaustive": 2000}


def subdomains(component: str, grain: str) -> dict[str, range]:
    ends = [np.linspace(a, b, GRAINS[grain] + 1, dtype=int) for a, b in pairwise(CUTS[component])]
    return {f"from {a}": range(a, b) for part in ends for a, b in pairwise(part)}


def system(source: Path, grain: str) -> dict[str, Any]:
    """The design, with a sheet for each component of `source`."""
    branch = {"if": f"{source}:is_light", "then": "post", "else": "freight"}
    loop = {"while": f"{source}:is_dear", "do": "discount", "max_iterations": parcels.MOST_ROUNDS}
    sheets = {
        name: cbre.datasheet(
            f"{source}:{name}", subdomains(name, grain), oracle=f"{ORIGINAL}:{name}", **SAMPLING
        )
        for name in CUTS
    }
    return {"subdomains": INPUTS, "components": sheets, "system": ["weigh", branch, loop, "bill"]}


def validate(version: int, folder: Path) -> list[dict[str, Any]]:
    """A row for each grain and profile."""
    faulty = sorted(Random(version).sample(list(CUTS), 2))
    (folder / "original").mkdir(parents=True)
    shutil.copy(ORIGINAL, folder / "original")
    subject = cbre.Subject(root=folder / "original", source=[ORIGINAL.name])
    chosen = [f"parcels:{name}" for name in faulty]
    cbre.seed(subject, component=chosen, density=0.01, seed=version, export=folder / "faulty")
    source = folder / "faulty" / ORIGINAL.name
    whole = cbre.datasheet(f"{source}:price", INPUTS, oracle=f"{ORIGINAL}:price")
    rows = []
    for grain in GRAINS:
        design = system(source, grain)
        for name, profile in PROFILES.items():
            try:
                result = cbre.compose(design, profile, **SAMPLING)
                calculated, joint = result.reliability, result.joint_reliability
            except cbre.InputError as error:
                if "no exit" not in str(error):
                    raise
                calculated = joint = math.nan
            row = {
                "version": version,
                "faulty": ", ".join(faulty),
                "grain": grain,
                "profile": name,
                "calculated": calculated,
                "joint": joint,
                "measured": sum(profile[s.name] * (1 - s.failure_rate) for s in whole.subdomains),
            }
            rows.append(row)
    return rows


def profile_errors(grain: str) -> dict[str, float]:
    """With no fault, the largest total variation distance of a calculated profile from the true."""
    design = system(ORIGINAL, grain)
    return {profile: _distance(design, grain, profile) for profile in PROFILES}


def _distance(design: Mapping[str, Any], grain: str, profile: str) -> float:
    seen = {name: defaultdict[int, float](float) for name in CUTS}
    for part, inputs in INPUTS.items():
        for size in inputs:
            for name, value in _calls(size):
                seen[name][value] += PROFILES[profile][part] / len(inputs)
    distances = []
    for use in cbre.compose(design, PROFILES[profile], **SAMPLING).components:
        calls, parts = seen[use.name], subdomains(use.name, grain)
        total = sum(calls.values())
        shares = {name: sum(calls[x] for x in part) / total for name, part in parts.items()}
        distances.append(sum(abs(shares[name] - use.profile[name]) for name in parts) / 2)
    return max(distances)


def _calls(size: int) -> Iterator[tuple[str, int]]:
    """Each component that `price` calls, with its argument."""
    yield "weigh", size
    grams = parcels.weigh(size)
    carrier = parcels.post if parcels.is_light(grams) else parcels.freight
    yield carrier.__name__, grams
    cents = carrier(grams)
    while parcels.is_dear(cents):
        yield "discount", cents
        cents = parcels.discount(cents)
    yield "bill", cents
