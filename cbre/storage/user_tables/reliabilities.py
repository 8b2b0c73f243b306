"""The reliabilities table, and the matching of its globs to components."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from cbre.components import matches, suggestion
from cbre.errors import InputError
from cbre.storage.checks import NOT_NEGATIVE, Bounds, shown
from cbre.storage.tables import Layout, TableSource, read_table
from cbre.storage.user_tables.names import ARROW, component_or_interface

ORIGINS = ("given", "seeded", "observed", "assumed")

_NUMERIC = ("reliability", "runs", "failures")
_ALIASES = {"name": "component"}
_LAYOUTS = (
    Layout(("component", "reliability"), ("runs", "failures", "origin"), _NUMERIC, _ALIASES),
    Layout(("component", "runs", "failures"), ("origin",), _NUMERIC, _ALIASES),
)


@dataclass(frozen=True)
class GivenReliability:
    """One row of a reliabilities table."""

    pattern: str
    """A name or a glob; for an interface, two of them as `caller -> callee`."""
    reliability: float
    runs: int | None = None
    """The size of the sample that the reliability was measured on."""
    place: str = "reliabilities"
    origin: str = "given"


def read_reliabilities(source: TableSource | Mapping[str, float]) -> list[GivenReliability]:
    """The rows in their order. One without a reliability has 1 − failures / runs."""
    table = read_table(source, _LAYOUTS, name="reliabilities")
    patterns = table.each("component", component_or_interface)
    stated = table.probability("reliability", optional="failures" in table).tolist()
    sizes = table.integer("runs", within=Bounds(1), default=0).tolist()
    failed = table.integer("failures", within=NOT_NEGATIVE, default=-1).tolist()
    origins = table.choice("origin", ORIGINS, optional=True)
    table.refuse_repeats("component", patterns)
    given = []
    for row, (reliability, runs, failures) in enumerate(zip(stated, sizes, failed, strict=True)):
        if failures > runs > 0:
            raise table.error(row, f"failures is {failures}, but there are only {runs} runs")
        if math.isnan(reliability):
            if not runs or failures < 0:
                also = ", and so is reliability" if "reliability" in table else ""
                raise table.error(row, f"{'failures' if runs else 'runs'} is empty{also}")
            reliability = (runs - failures) / runs
        origin = origins[row] or "given"
        given.append(
            GivenReliability(patterns[row], reliability, runs or None, table.place(row), origin)
        )
    return given


def resolve_reliabilities(
    given: Sequence[GivenReliability], names: Iterable[str]
) -> dict[str, GivenReliability]:
    """The row that applies to each of `names`, for those that have one.

    An exact name beats a glob, and a later glob beats an earlier one. Only a pattern with an arrow
    matches an interface, so `*` means every component and `* -> *` every interface.
    """
    composed = {name: unicodedata.normalize("NFC", name) for name in names}
    known = dict.fromkeys(composed.values())
    exact: dict[str, GivenReliability] = {}
    by_glob: dict[str, GivenReliability] = {}
    for row in given:
        if row.pattern in known:
            exact[row.pattern] = row
            continue
        is_interface = ARROW in row.pattern
        alike = [name for name in known if (ARROW in name) == is_interface]
        covered = [name for name in alike if matches(name, row.pattern)]
        if not covered:
            raise InputError(
                f"{row.place}: no {'interface' if is_interface else 'component'} matches "
                f"{shown(row.pattern)}.{_hint(row.pattern, alike)}"
            )
        by_glob.update(dict.fromkeys(covered, row))
    chosen = by_glob | exact
    return {name: chosen[key] for name, key in composed.items() if key in chosen}


def _hint(pattern: str, names: Sequence[str]) -> str:
    """Offer the name that the pattern is a part of, or else the one that is spelled most alike."""
    for name in names:
        if name.endswith((f":{pattern}", f".{pattern}")) or name.lower() == pattern.lower():
            return f" Did you mean {name!r}?"
    if any(name.startswith((f"{pattern}:", f"{pattern}.")) for name in names):
        return f" Did you mean {pattern + '*'!r}?"
    return suggestion(pattern, names)
