"""Definition 4 and its sensitivity, against the paper's example and against plain loops."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cbre
from cbre.estimation import paths

TRACES = ["1 2 4", "1 3 4", "1 3 2 3 2 3 4", "1 2 3 4"]
R = {"1": 0.9, "2": 0.6, "3": 0.8, "4": 0.9}
SAMPLED = pd.DataFrame({"component": list(R), "reliability": list(R.values()), "runs": 100})


def by_hand(traces, r, doi):
    return sum(math.prod(r[m] ** min(t.count(m), doi) for m in set(t)) for t in traces) / len(
        traces
    )


@pytest.mark.parametrize(
    ("doi", "expected"),
    [(1, 0.4779), (1.5, 0.4480421354), (2, 0.427356), (3, 0.4180248), ("inf", 0.4180248)],
)
def test_the_papers_example(doi, expected):
    assert cbre.estimate(TRACES, R, doi=doi).reliability == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("doi", "derivatives", "variance"),
    [
        (1, [0.531, 0.5265, 0.4455, 0.531], 0.00149037),
        (math.inf, [0.464472, 0.488916, 0.463968, 0.464472], 0.00130644),
    ],
)
def test_its_derivatives_and_first_order_variance(doi, derivatives, variance):
    estimate = cbre.estimate(TRACES, SAMPLED, doi=doi)
    assert [estimate.component(m).sensitivity for m in R] == pytest.approx(derivatives)
    assert estimate.component_variance == pytest.approx(variance, abs=5e-9)
    each = [by_hand([trace.split()], R, doi) for trace in TRACES]
    assert estimate.trace_variance == pytest.approx(np.var(each, ddof=1) / 4)
    assert estimate.variance == pytest.approx(variance + estimate.trace_variance, abs=5e-9)
    shares = sum(c.variance_share for c in estimate.components)
    assert shares == pytest.approx(variance / estimate.variance, rel=1e-5)


def test_a_component_used_twice_is_one_uncertain_number():
    table = [{"component": "a", "runs": 100, "failures": 10}]
    estimate = cbre.estimate(["a a"], table, doi="inf")
    assert (estimate.reliability, estimate.variance) == pytest.approx((0.81, 0.002916))


def test_a_doi_for_each_component():
    estimate = cbre.estimate(TRACES, R, doi={"3": "inf", "*": 1.5})
    third = 0.9 * 0.6**1.5 * 0.8**3 * 0.9
    assert estimate.reliability == pytest.approx((0.486 + 0.648 + third + 0.3888) / 4)


def test_long_runs_do_not_lose_precision():
    exact = float(Decimal(1 - 1e-9) ** 10**8)
    estimate = cbre.estimate({"run": {"a": 10**8}}, {"a": 1 - 1e-9}, doi="inf")
    assert estimate.reliability == pytest.approx(exact, rel=1e-12)


def test_interfaces_multiply_in():
    estimate = cbre.estimate(["a b a b", "b a", "a"], {"a": 0.9, "a -> b": 0.5}, doi="inf")
    assert estimate.reliability == pytest.approx((0.81 * 0.25 + 0.9 + 0.9) / 3)
    assert estimate.component("b").origin == "assumed"
    everywhere = cbre.estimate(["a b a b", "b a", "a"], {"* -> *": 0.5})
    assert everywhere.reliability == pytest.approx((0.25 + 0.5 + 1) / 3)


def test_ranks_what_to_fix_apart_from_what_to_test():
    table = [
        {"component": "known bad", "runs": 10_000, "failures": 3000},
        {"component": "barely tested", "runs": 5, "failures": 0},
    ]
    estimate = cbre.estimate([["known bad", "barely tested"]] * 2, table)
    assert estimate.fix_next == ["known bad"]
    assert estimate.test_next == ["barely tested", "known bad"]
    assert "barely tested rests on a sample of only 5" in estimate.warnings[0]


names = st.sampled_from("abcd")
systems = st.tuples(
    st.lists(st.lists(names, max_size=7), max_size=6).map(lambda ts: [*ts, list("abcd")]),
    st.fixed_dictionaries(dict.fromkeys("abcd", st.sampled_from([0.0, 1.0]) | st.floats(0.05, 1))),
    st.sampled_from([1, 1.5, 2, math.inf]),
)


@given(systems, st.floats(0, 1))
def test_every_figure_agrees_with_plain_loops(system, target):
    traces, r, doi = system
    estimate = cbre.estimate(traces, r, doi=doi, target=target, what_if={"[ab]": 0.5})
    now = by_hand(traces, r, doi)
    assert estimate.reliability == pytest.approx(now, abs=1e-12)
    assert 0 <= estimate.interval[0] <= estimate.reliability <= estimate.interval[1] <= 1
    changed = by_hand(traces, r | {"a": 0.5, "b": 0.5}, doi)
    assert estimate.what_if.reliability == pytest.approx(changed, abs=1e-12)
    for c in estimate.components:

        def at(value, name=c.name):
            return by_hand(traces, r | {name: value}, doi)

        assert c.gain == pytest.approx(at(1) - now, abs=1e-12)
        assert c.sensitivity == pytest.approx((at(c.reliability + 1e-9) - now) / 1e-9, abs=1e-4)
        if c.needed is None:
            assert at(1) < target
        else:
            assert at(c.needed) == pytest.approx(max(target, now), abs=1e-9)


def test_gains_do_not_depend_on_the_block_size(monkeypatch):
    whole = cbre.estimate(TRACES * 5, R, doi=2)
    monkeypatch.setattr(paths, "_BLOCK", 10)
    parted = cbre.estimate(TRACES * 5, R, doi=2)
    assert [c.gain for c in parted.components] == pytest.approx([c.gain for c in whole.components])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"doi": 0.5}, "doi is 0.5, but must be a number of at least 1"),
        ({"doi": math.nan}, "doi is nan"),
        ({"doi": "best"}, "doi is 'best'"),
        ({"doi": {"9": 2}}, "No component matches '9'"),
        ({"confidence": 95}, "confidence is 95, but must lie between 0 and 1"),
        ({"target": 2}, "target is 2"),
        ({"what_if": {"1": -1}}, "what-if reliability of '1' is -1"),
        ({"what_if": {"x": 1}}, "No component matches 'x'"),
        ({"level": "file"}, "level is 'file'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(cbre.InputError, match=message):
        cbre.estimate(TRACES, R, **options)


def test_traces_that_cannot_give_an_estimate_are_refused():
    with pytest.raises(cbre.InputError, match="no run executed any component"):
        cbre.estimate({"run": {"a": 0}}, {"a": 0.5})
    with pytest.raises(cbre.InputError, match="do not say who called whom"):
        cbre.estimate({"run": {"a": 1, "b": 1}}, {"a -> b": 0.5})
