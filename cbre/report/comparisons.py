"""Estimates beside true reliabilities, for the terminal."""

from cbre.estimation.comparison import Comparison
from cbre.report import terminal


def show(comparison: Comparison) -> None:
    """Print each version, and the DOI."""
    terminal.table(
        ["Faulty", "True", "Estimate", "Error", "DOI 1"],
        [
            [
                ", ".join(v.components),
                f"{v.true_reliability:.3f}",
                f"{v.estimate:.3f}",
                f"{v.relative_error:.1%}",
                f"{v.estimate_doi1:.3f}",
            ]
            for v in comparison.versions
        ],
    )
    terminal.say(f"Best DOI: {comparison.doi:g}")
