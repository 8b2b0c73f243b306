"""Figures 2 to 7 for one draw, and the figure of the study."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import cbre

from . import printed
from .dependence import Model
from .draws import MODERATE
from .summary import signed_errors

# These stay apart for colour-blind readers.
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"
DOIS = np.array([1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10])
STUDY_PANELS = {
    "paper_doi1": "DOI 1, the paper's samples",
    "doi1": "DOI 1",
    "doi1_faulty_traces": "DOI 1, traces of the faulty version",
    "auto": "auto",
}
LARGEST_ERROR_SHOWN = 2.0


def paper_figures(
    at_doi1: cbre.Assessment, at_doi2: cbre.Assessment, entries: cbre.Traces
) -> dict[int, Figure]:
    """By their numbers in the paper."""
    return {
        2: _convergence(2, at_doi1, 0),
        3: _convergence(3, at_doi1, 1),
        4: _convergence(4, at_doi1, 2),
        5: _ratios(5, at_doi1, 0, entries),
        6: _ratios(6, at_doi1, 1, entries),
        7: _convergence(7, at_doi2, 1),
    }


def _convergence(number: int, assessment: cbre.Assessment, version: int) -> Figure:
    result, doi = assessment.comparison.versions[version], assessment.comparison.doi_used
    curves, theirs = result.convergence, list(printed.VERSIONS.values())[version]
    figure, axes = _new_figure(f"Figure {number}. {_name(version)}, DOI {doi:g}")
    axes.plot(curves.runs, curves.true_reliability, color=BLUE, label="$R_t$")
    axes.axhline(theirs.true_reliability, color=BLUE, linestyle=":", label="paper's $R_t$")
    axes.plot(curves.runs, curves.estimate, color=ORANGE, linestyle="--", label="$R_c$")
    if doi == 1:
        axes.axhline(theirs.estimate, color=ORANGE, linestyle=":", label="paper's $R_c$")
    axes.set(xlabel="Runs", ylabel="Reliability", ylim=(-0.03, 1.03))
    figure.legend(loc="outside lower center", ncols=4, frameon=False, columnspacing=1)
    return figure


def _ratios(number: int, assessment: cbre.Assessment, version: int, entries: cbre.Traces) -> Figure:
    result, theirs = (
        assessment.comparison.versions[version],
        list(printed.VERSIONS.values())[version],
    )
    figure, axes = _new_figure(f"Figure {number}. {_name(version)}")
    grouped, truth = Model.of(assessment, version), result.true_reliability or np.nan
    for model, label, color, style in [
        (grouped.on(entries), "entries counted", BLUE, "-"),
        (grouped, "helpers too", ORANGE, "--"),
    ]:
        ratios = [model.estimate(doi) / truth for doi in DOIS.tolist()]
        axes.plot(DOIS, ratios, color=color, linestyle=style, label=label)
    axes.plot(1, theirs.estimate / theirs.true_reliability, "D", color=GREY, label="paper's")
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.set(xlabel="Degree of independence", ylabel="$R_c / R_t$", xticks=range(1, 11))
    axes.set_ylim(bottom=0, top=1.08 * axes.get_ylim()[1])
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _name(version: int) -> str:
    return ", ".join(list(printed.VERSIONS)[version])


def study_figure(rows: pd.DataFrame) -> Figure:
    """Every version's error against its true reliability, for four estimates."""
    figure = Figure(figsize=(9, 6), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    versions = list(rows["version"].unique())
    for axes, (column, title) in zip(panels, STUDY_PANELS.items(), strict=True):
        _dress(axes, title)
        axes.axvspan(*MODERATE, color="#f4f4f4", zorder=0)
        errors = signed_errors(rows, column).clip(upper=LARGEST_ERROR_SHOWN)
        for place, version in enumerate(versions):
            own = rows["version"] == version
            marker, color = "o^s"[place % 3], (GREY, BLUE, ORANGE)[place % 3]
            label = version.replace(" ", ", ") if axes is panels[0] else None
            axes.plot(
                rows["true"][own], errors[own], marker, color=color, ms=4, mfc="none", label=label
            )
        axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
        axes.set(yticks=[-1, -0.1, -0.01, 0, 0.01, 0.1, 1], ylim=(-1.5, 1.5 * LARGEST_ERROR_SHOWN))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for axes in panels[2:]:
        axes.set_xlabel("True reliability")
    figure.supylabel("$(R_c - R_t) / R_t$, logarithmic beyond ±1 %", fontsize="medium")
    figure.legend(loc="outside lower center", ncols=len(versions), frameon=False)
    return figure


def _new_figure(title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.6, 3.2), layout="constrained")
    axes = figure.add_subplot()
    _dress(axes, title)
    return figure, axes


def _dress(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize="medium", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)


def save(figure: Figure, path: Path) -> None:
    """The same figure gives the same bytes."""
    figure.savefig(path, dpi=100, metadata={"Software": None})
