"""The study's tables, from its rows."""

import math

import numpy as np
import pandas as pd

from .draws import MODERATE
from .markdown import percent, table

DELTAS = (0.05, 0.01)
GROSS_ERROR = 0.25
RESAMPLES = 2000

ESTIMATORS = {
    "DOI 1, the paper's samples, against their own R_t": ("paper_doi1", "paper_true"),
    "DOI 1, the paper's samples": ("paper_doi1", "true"),
    "`auto`, the paper's samples": ("paper_auto", "true"),
    "`auto`": ("auto", "true"),
    "DOI 1": ("doi1", "true"),
    "DOI 1, traces of the faulty version": ("doi1_faulty_traces", "true"),
    "DOI 2, entries counted": ("entry_doi2", "true"),
    "DOI 2, helpers too": ("group_doi2", "true"),
    "DOI ∞, entries counted": ("entry_doi_inf", "true"),
    "DOI ∞, helpers too": ("group_doi_inf", "true"),
    "The guess R = 1": ("guess", "true"),
}
"""The columns of the estimate, and of the truth that it is judged by."""

COUNTINGS = {"entry": "entries", "group": "helpers too"}
DOI_CLASSES = {"1": 1, "to 1.1": 1.1, "to 2": 2, "above 2": math.inf}


def study_tables(rows: pd.DataFrame) -> list[str]:
    rows = rows.assign(guess=1.0)
    return [_errors(rows), _certainty(rows), _best_dois(rows), _efficiencies(rows), _gross(rows)]


def moderate(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["true"].between(*MODERATE)]


def signed_errors(rows: pd.DataFrame, estimate: str, truth: str = "true") -> "pd.Series[float]":
    """Definition 5 with its sign. Against a truth of 0, any other estimate is infinitely wrong."""
    difference = rows[estimate] - rows[truth]
    return (difference / rows[truth]).mask(difference == 0, 0.0)


def _quantiles(errors: "pd.Series[float] | np.ndarray") -> np.ndarray:
    """The median and the 90th percentile. Between two values, each takes the worse."""
    return np.quantile(np.abs(errors), [0.5, 0.9], method="higher")


def _parts(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    middle = moderate(rows)
    parts = {"All": rows, "R_t {}–{}".format(*MODERATE): middle}
    return {
        f"{name}: {len(part)} versions of {part['draw'].nunique()} draws": part
        for name, part in parts.items()
        if len(part)
    }


def _errors(rows: pd.DataFrame) -> str:
    parts, lines = _parts(rows), []
    for name, columns in ESTIMATORS.items():
        each = (signed_errors(part, *columns).abs() for part in parts.values())
        lines.append([name, *(" / ".join(map(_error, [*_quantiles(e), e.max()])) for e in each)])
    title = "Relative error in %: median / 90th percentile / largest"
    return table(title, ["Estimate", *parts], lines)


def _error(error: float) -> str:
    return "∞" if math.isinf(error) else f"{100 * error:.{1 if error < 1 else 0}f}"


def _certainty(rows: pd.DataFrame) -> str:
    """The versions of a draw share faults and runs, so whole draws are resampled."""
    lines = []
    for name, part in _parts(rows).items():
        errors = signed_errors(part, "auto").to_numpy()
        covered = part["true"].between(part["auto_low"], part["auto_high"]).to_numpy()
        draws = list(part.groupby("draw").indices.values())
        picks = np.random.default_rng(0).integers(len(draws), size=(RESAMPLES, len(draws)))
        resamples = (np.concatenate([draws[i] for i in pick]) for pick in picks)
        figures = [[*_quantiles(errors[taken]), covered[taken].mean()] for taken in resamples]
        lows = np.quantile(figures, 0.025, axis=0, method="lower")
        highs = np.quantile(figures, 0.975, axis=0, method="higher")
        seen = [*map(_error, _quantiles(errors)), f"{covered.sum()}, or {100 * covered.mean():.1f}"]
        cells = zip(seen, lows, highs, strict=True)
        lines.append([name, *(f"{v} % ({_error(low)}–{_error(high)})" for v, low, high in cells)])
    return table(
        "`auto`, with 95 % bootstrap intervals over draws",
        ["Versions", "Median error", "90th percentile", "Its 95 % interval contains R_t"],
        lines,
    )


def _best_dois(rows: pd.DataFrame) -> str:
    lines = []
    for version, part in rows.groupby("version", sort=False):
        for counting, label in COUNTINGS.items():
            best = part[f"{counting}_best_doi"]
            at_most = [int((best <= limit).sum()) for limit in DOI_CLASSES.values()]
            lines.append([version, label, *np.diff(at_most, prepend=0), best.isna().sum()])
    header = ["Faulty components", "Counted", *DOI_CLASSES, "No effect"]
    return table("The best DOI, by number of draws", header, lines)


def efficiencies(rows: pd.DataFrame, column: str, *, with_cost: bool) -> "pd.Series[float]":
    """Definition 6; −∞ for never. The cost is the runs that measured the faulty components."""
    runs = rows[column].astype(float) + (rows["paper_component_runs"] if with_cost else 0)
    return (1 - runs / rows["paper_true_runs"]).fillna(-math.inf)


def _efficiencies(rows: pd.DataFrame) -> str:
    def spread(etas: "pd.Series[float]") -> str:
        values = np.quantile(etas, [0.25, 0.5, 0.75], method="lower")
        return " / ".join("never" if math.isinf(eta) else f"{eta:.2f}" for eta in values)

    lines = []
    for delta in DELTAS:
        for reading, label in {"first": "first within δ", "stays": "stays within δ"}.items():
            column = f"{reading}_{delta:g}"
            free, paid = (efficiencies(rows, column, with_cost=cost) for cost in (False, True))
            never = f"{rows[column].isna().sum()} of {len(rows)}"
            lines.append([delta, label, never, spread(free), spread(paid), (paid > 0).sum()])
    return table(
        "Efficiency on the paper's samples: lower quartile / median / upper quartile",
        ["δ", "N_c: R_c is", "Never", "η", "η with the components' runs", "Of those, above 0"],
        lines,
    )


def _gross(rows: pd.DataFrame) -> str:
    parts, lines = _parts(rows), []
    for name, columns in ESTIMATORS.items():
        if "doi1" in columns[0] or "auto" in columns[0]:
            each = (signed_errors(part, *columns) for part in parts.values())
            counts = (f"{(e >= GROSS_ERROR).sum()} / {(e <= -GROSS_ERROR).sum()}" for e in each)
            lines.append([name, *counts])
    title = f"Versions with an error of {percent(GROSS_ERROR, 0)} or more: too high / too low"
    return table(title, ["Estimate", *parts], lines)
