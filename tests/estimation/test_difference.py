"""The change between two estimates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cbre
from cbre.estimation.binomial import wilson
from cbre.estimation.difference import Reading, difference, move

MIRRORED = {"worse": "better", "better": "worse", "unclear": "unclear", "same": "same"}
SAMPLES = st.integers(1, 500).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n)))


def reading(passes, runs):
    return Reading(passes / runs, wilson(passes, runs), ("given",))


def estimate(**components):
    table = [{"component": n, "runs": r, "failures": f} for n, (f, r) in components.items()]
    return cbre.estimate([list(components)] * 2, table)


def outcomes(passed, failed=0):
    verdicts = ["passed"] * passed + ["failed"] * failed
    return cbre.estimate([{"run": i, "trace": "a", "outcome": v} for i, v in enumerate(verdicts)])


@given(SAMPLES, SAMPLES)
def test_the_interval_is_newcombes_and_mirrors(old, new):
    (l1, u1), (l2, u2) = (stats.binomtest(*s).proportion_ci(method="wilson") for s in (new, old))
    z, n1, n2, change = stats.norm.ppf(0.975), new[1], old[1], new[0] / new[1] - old[0] / old[1]
    low = change - z * np.sqrt(l1 * (1 - l1) / n1 + u2 * (1 - u2) / n2)
    high = change + z * np.sqrt(u1 * (1 - u1) / n1 + l2 * (1 - l2) / n2)
    there, back = move("a", reading(*old), reading(*new)), move("a", reading(*new), reading(*old))
    assert there.interval == pytest.approx((low, high), abs=1e-7)
    assert back.verdict == MIRRORED[there.verdict]


@pytest.mark.parametrize(("truth", "runs"), [(0.5, 200), (0.9, 100), (0.98, 60)])
def test_an_unchanged_component_seldom_seems_to_move(truth, runs):
    chances = stats.binom.pmf(range(runs + 1), runs, truth)
    likely = {k: reading(k, runs) for k in np.flatnonzero(chances > 1e-7).tolist()}
    alarms = sum(
        chances[i] * chances[j]
        for i, old in likely.items()
        for j, new in likely.items()
        if move("a", old, new).verdict in ("worse", "better")
    )
    assert 0 < alarms < 0.06


def test_verdicts_and_their_order():
    old = estimate(a=(1, 100), b=(30, 100), c=(5, 100), d=(2, 100), gone=(0, 10))
    new = estimate(d=(2, 100), c=(7, 100), b=(10, 100), a=(60, 100), fresh=(0, 10))
    found = difference(old, new)
    assert [(m.name, m.verdict) for m in found.components] == [
        *[("a", "worse"), ("b", "better"), ("c", "unclear")],
        *[("fresh", "added"), ("gone", "removed"), ("d", "same")],
    ]
    assert found.system.change == pytest.approx(0.98 * (0.4 * 0.9 * 0.93 - 0.99 * 0.7 * 0.95))
    assert found.system.verdict == "worse"


def test_more_green_runs_raise_the_bound_but_move_nothing():
    found = difference(outcomes(10), outcomes(300))
    assert (found.system.verdict, found.components[0].verdict) == ("same", "same")
    assert found.system.old.interval == pytest.approx(stats.binomtest(10, 10).proportion_ci())
    assert difference(outcomes(100), outcomes(99, 1)).system.verdict == "unclear"
    assert difference(outcomes(100), outcomes(80, 20)).system.verdict == "worse"


def test_figures_of_other_origins_or_programs_are_not_subtracted():
    found = difference(outcomes(100), estimate(a=(50, 100)))
    assert (found.system.verdict, found.system.change) == ("not comparable", None)
    assert found.components[0].verdict == "not comparable"
    assert difference(estimate(a=(0, 100)), estimate(b=(50, 100))).system.change is None
