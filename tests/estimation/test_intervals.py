"""Intervals and the stopping rule, against scipy and by their actual coverage."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import cbre
from cbre.estimation.binomial import sequential_stop, wilson
from cbre.estimation.paths import Paths
from cbre.estimation.uncertainty import component_interval


def sampled(**counts):
    return [{"component": name, "runs": n, "failures": f} for name, (n, f) in counts.items()]


@given(st.integers(1, 5000), st.floats(0, 1), st.sampled_from([0.8, 0.95, 0.99]))
def test_wilson_is_scipys(n, share, confidence):
    k = round(n * share)
    expected = stats.binomtest(k, n).proportion_ci(confidence, method="wilson")
    assert wilson(k, n, confidence) == pytest.approx(tuple(expected), abs=1e-12)


def test_the_stopping_rule_needs_about_660_runs_at_one_half():
    failed = np.arange(2000) % 2 == 0
    stop = sequential_stop(failed, 0.99, 0.05)
    assert stop == pytest.approx(660, abs=5)
    assert np.ptp(wilson(failed[:stop].sum(), stop, 0.99)) < 0.1
    assert sequential_stop(failed[: stop - 1], 0.99, 0.05) is None


def test_the_stopping_rule_does_not_stop_after_one_run():
    stop = sequential_stop(np.zeros(200, dtype=bool), 0.99, 0.05)
    assert wilson(stop - 1, stop - 1, 0.99)[0] < 0.95 < wilson(stop, stop, 0.99)[0]
    assert sequential_stop([], 0.99, 0.05) is None


@given(st.integers(1, 200), st.floats(0, 1), st.integers(1, 40))
def test_one_uncertain_component_maps_wilsons_interval_exactly(n, share, calls):
    failures = round(n * share)
    estimate = cbre.estimate([["a"] * calls], sampled(a=(n, failures)), doi="inf")
    expected = np.array(wilson(n - failures, n)) ** calls
    assert estimate.interval == pytest.approx(tuple(expected), abs=1e-9)


def test_large_samples_give_the_first_order_interval():
    estimate = cbre.estimate(["a b b"], sampled(a=(10**6, 10**5), b=(10**6, 300_000)), doi=2)
    half = 1.959964 * estimate.variance**0.5
    assert estimate.interval == pytest.approx((0.441 - half, 0.441 + half), abs=half / 100)


def test_with_no_failures_a_series_is_as_sure_as_its_least_tested_component():
    table = sampled(**{f"c{i}": (30 + 5 * i, 0) for i in range(20)})
    estimate = cbre.estimate([[row["component"] for row in table]], table)
    assert estimate.variance == 0
    assert estimate.interval == pytest.approx(wilson(30, 30), abs=1e-6)


def test_useless_components_leave_room_above():
    estimate = cbre.estimate(["a b"], sampled(a=(5, 5), b=(5, 5)))
    assert estimate.interval[0] == 0 < estimate.interval[1] < wilson(0, 5)[1]


@pytest.mark.parametrize("truth", [(0.95, 0.9), (0.7, 0.99), (0.5, 0.5)])
def test_exact_coverage_with_ten_runs_for_each_component(truth):
    system, runs = Paths(sparse.csr_array([[1.0, 2.0], [1.0, 0.0]])), np.full(2, 10.0)
    true, covered, first_order = system.reliability(np.array(truth)), 0.0, 0.0
    for passes in itertools.product(range(11), repeat=2):
        chance, r = stats.binom.pmf(passes, 10, truth).prod(), np.array(passes) / 10
        gradient = system.gradient(r)
        low, high = component_interval(system, r, runs, gradient, 0.95)
        covered += chance * (low <= true <= high)
        half = 1.96 * np.sqrt(np.sum(gradient**2 * r * (1 - r) / 10))
        first_order += chance * (abs(system.reliability(r) - true) <= half)
    assert covered > 0.92 > first_order


def test_coverage_when_both_traces_and_reliabilities_are_samples():
    rng = np.random.default_rng(0)
    kinds, shares = ["a", "a b", "b b c"], [0.5, 0.3, 0.2]
    r = {"a": 0.95, "b": 0.8, "c": 0.6}
    true = 0.5 * 0.95 + 0.3 * 0.95 * 0.8 + 0.2 * 0.8**2 * 0.6
    covered = 0
    for _ in range(300):
        table = sampled(**{name: (60, rng.binomial(60, 1 - p)) for name, p in r.items()})
        traces = [*rng.choice(kinds, 60, p=shares).tolist()]
        low, high = cbre.estimate(traces, table, doi="inf").interval
        covered += low <= true <= high
    assert 0.92 <= covered / 300 <= 0.98
