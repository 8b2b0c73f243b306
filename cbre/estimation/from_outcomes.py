"""The estimate from observed outcomes alone: by maximum likelihood, or as a lower bound."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cbre.estimation.analysis import Question, analyse
from cbre.estimation.arrays import Flags
from cbre.estimation.binomial import critical_value, score_bounds
from cbre.estimation.observed import blame, green_bound, runs_to_show
from cbre.estimation.paths import Paths, executions
from cbre.estimation.profile import Weighting
from cbre.estimation.result import LOWER_BOUND, Estimate
from cbre.estimation.system import Part
from cbre.words import listing

_SAMPLE = (
    "It assumes that the runs are independent draws from real use, that every failure would "
    "have been noticed, and that the code was not tuned to pass these very runs."
)


def from_failures(
    names: Sequence[str],
    exponents: sparse.csr_array,
    usable: Flags,
    failed: Flags,
    weighting: Weighting,
    question: Question,
) -> Estimate:
    """R_c with the component reliabilities that make the outcomes likeliest.

    Those reliabilities come from the same runs, and their errors offset each other, so the
    system's interval is that of a share of passing runs.
    """
    found = blame(exponents, usable, failed, question.confidence)
    parts = [
        Part(name, float(r), "observed", int(runs), interval)
        if runs
        else Part(name, 1.0, "assumed")
        for name, r, runs, interval in zip(
            names, found.reliabilities, found.runs, found.intervals, strict=True
        )
    ]
    idle = usable & (np.diff(exponents.indptr) == 0)
    factors = np.where(idle, 1 - failed[idle].mean(), 1.0) if idle.any() else None
    paths = Paths(exponents, weighting.weights, strata=weighting.strata, factors=factors)
    estimate = question.put_to(paths, parts, "maximum likelihood")

    value, weights = estimate.reliability, weighting.weights
    share = float(np.average(~failed, weights=weights))
    size, z = 1 / float(weights @ weights), critical_value(question.confidence)
    bounds = [*score_bounds(value, size, z), *score_bounds(share, size, z)]
    variance = value * (1 - value) / size
    of_traces = min(estimate.trace_variance, variance)
    summed = sum(c.variance_share for c in estimate.components)
    scale = (1 - of_traces / variance) / summed if variance and summed else 0.0

    groups = [[names[place] for place in group] for group in found.confounded]
    warnings = [
        f"The runs cannot tell {listing(group)} apart, so the blame could lie with any of them. "
        "Add a run that executes one without the others."
        for group in groups[:3]
    ]
    if groups[3:]:
        warnings.append(f"{len(groups) - 3:,} more such groups are listed by --json.")
    if stray := int((failed & idle).sum()):
        warnings.append(
            f"Failing runs that executed no component: {stray:,}. They lower the estimate, but "
            "no component takes the blame. Check --source."
        )
    note = (
        f"{int(failed.sum()):,} of {int(usable.sum()):,} runs failed. The reliabilities are those "
        f"that make this likeliest. {_SAMPLE}"
    )
    return replace(
        estimate,
        variance=variance,
        interval=(min(bounds), max(bounds)),
        component_variance=variance - of_traces,
        trace_variance=of_traces,
        components=tuple(
            replace(c, variance_share=c.variance_share * scale) for c in estimate.components
        ),
        details={"passing_share": share, "indistinguishable": groups},
        assumptions=(note, *estimate.assumptions),
        warnings=(*warnings, *estimate.warnings),
    )


def from_green_runs(
    names: Sequence[str],
    exponents: sparse.csr_array,
    usable: Flags,
    weighting: Weighting,
    question: Question,
) -> Estimate:
    """With no failure the likeliest reliability is 1, which says nothing: give a lower bound."""
    confidence, target = question.confidence, question.target
    exposure = executions(exponents, usable).astype(int)
    parts = [
        Part(name, 1.0, "observed", runs, ((1 - confidence) ** (1 / runs), 1.0))
        if runs
        else Part(name, 1.0, "assumed")
        for name, runs in zip(names, exposure.tolist(), strict=True)
    ]
    paths = Paths(exponents, weighting.weights)
    estimate = analyse(
        paths, parts, model=LOWER_BOUND, confidence=confidence, what_if=question.what_if
    )
    bound = green_bound(weighting.weights, confidence)
    variance = bound * (1 - bound) * float(weighting.weights @ weighting.weights)
    note = (
        f"No run failed, of {int((weighting.weights > 0).sum()):,}, so this is a one-sided lower "
        f"bound at {confidence * 100:g}% confidence. {_SAMPLE} A test suite seldom meets all three."
    )
    what_if = estimate.what_if
    if what_if:
        then = what_if.reliability * bound
        what_if = replace(what_if, reliability=then, change=then - bound)
    return replace(
        estimate,
        reliability=bound,
        variance=variance,
        interval=(bound, 1.0),
        component_variance=variance,
        target=target,
        what_if=what_if,
        details={
            "passing_share": 1.0,
            "runs_for_target": None if target is None else runs_to_show(target, confidence),
        },
        assumptions=(note, *estimate.assumptions),
    )
