"""Draws faults at a density."""

import hashlib
import math
from collections.abc import Iterable
from fractions import Fraction

from .faults import Fault


def fault_count(lines: int, density: float) -> int:
    """ceil(density × lines), with the density as it is written: 0.07 × 100 is 7, not 8."""
    return math.ceil(Fraction(str(density)) * lines)


def draw(faults: Iterable[Fault], lines: int, density: float, seed: int, label: str) -> list[Fault]:
    """`fault_count` random faults that do not overlap, or as many as there is room for.

    Each fault's rank is a hash of `seed`, `label` and its id. So a draw is the same on every
    machine, a higher density extends it, and a new fault displaces others only if it is drawn.
    """

    def rank(fault: Fault) -> bytes:
        key = f"{seed} {label} {fault.id}".encode(errors="backslashreplace")
        return hashlib.blake2b(key, digest_size=8).digest()

    wanted = fault_count(lines, density)
    drawn: list[Fault] = []
    for fault in sorted(faults, key=rank):
        if len(drawn) >= wanted:
            break
        if not any(map(fault.overlaps, drawn)):
            drawn.append(fault)
    return sorted(drawn, key=lambda fault: (fault.file, fault.span))
