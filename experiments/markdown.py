"""Tables as Markdown. A long job prints the heading first, and each row when it has it."""

from collections.abc import Iterable, Sequence


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def heading(*titles: str) -> str:
    return f"{row(*titles)}\n{'|---' * len(titles)}|"


def table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """With a last line end, so that `print` leaves a blank line after it."""
    return "".join(f"{line}\n" for line in [heading(*titles), *(row(*cells) for cells in rows)])
