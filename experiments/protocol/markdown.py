"""The experiment's tables, which have titles, and their percentages."""

import math
from collections.abc import Iterable, Sequence

from experiments import markdown


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return f"**{title}**\n\n{markdown.table(header, rows)}"


def percent(share: float, digits: int = 1) -> str:
    return "∞" if math.isinf(share) else f"{100 * share:.{digits}f} %"
