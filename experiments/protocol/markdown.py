"""Tables as Markdown."""

import math
from collections.abc import Iterable, Sequence


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    body = "".join(f"| {' | '.join(map(str, cells))} |\n" for cells in lines)
    return f"**{title}**\n\n{body}"


def percent(share: float, digits: int = 1) -> str:
    return "∞" if math.isinf(share) else f"{100 * share:.{digits}f} %"
