"""The study on the shipping example, against plain calls of the exported faulty source."""

import math
import runpy
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import cbre
from experiments.protocol.dependence import Model
from experiments.protocol.design import POOL_SEED, Design
from experiments.protocol.draws import is_complete, study
from experiments.protocol.faulty_traces import trace_version
from tests.projects import REPOSITORY

SHIPPING = REPOSITORY / "experiments" / "shipping"
ENTRIES = {"tariff": "shipping:parcel_price", "discount": "shipping:discount"}
DESIGN = Design(
    cbre.Subject.from_settings(SHIPPING),
    versions=[["tariff"], ["tariff", "discount"]],
    entries=ENTRIES,
    calibration=500,
    true_half_width=0.025,
)


def passes(faults, orders, folder):
    """Whether the version gives the original's price, for each order."""
    cbre.seed(DESIGN.subject, faults=faults, export=folder)
    original, faulty = (
        runpy.run_path(root / "shipping.py")["quote"] for root in (SHIPPING, folder)
    )

    def agrees(order):
        try:
            return faulty(*order) == original(*order)
        except Exception:
            return False

    return np.array([agrees(order) for order in orders])


def test_a_draw_is_what_plain_calls_give(tmp_path):
    ((lone, both),) = study(DESIGN, tmp_path, draws=1, moderate=0)
    assessment = DESIGN.precisely(0, tmp_path / "pool.db")
    orders = [given.args for given in DESIGN.pool.workload(POOL_SEED).inputs]
    calls = {
        "tariff": np.array([len(parcels) for parcels, _, _ in orders]),
        "discount": np.array([int(member) for _, _, member in orders]),
    }
    calibration = ~assessment.held_out
    assert calibration.sum() == 500

    r = {}
    for name in ENTRIES:
        faults = [fault.id for fault in assessment.faults if fault.component == name]
        r[name] = passes(faults, orders, tmp_path / name)[calibration & (calls[name] > 0)].mean()
        assert 0 < r[name] < 1
    rows = assessment.trials[1].rows
    assert not calibration[rows].any()
    truth = passes(both["faults"].split(), orders, tmp_path / "both")[rows].mean()

    def estimate(doi):
        return math.prod(r[name] ** np.minimum(calls[name][rows], doi) for name in r).mean()

    assert both["true"] == pytest.approx(truth)
    assert 1.96 * math.sqrt(truth * (1 - truth) / both["true_runs"]) < 0.025
    assert both["doi1"] == pytest.approx(estimate(1))
    assert both["group_doi2"] == both["entry_doi2"] == pytest.approx(estimate(2))
    assert both["group_doi_inf"] == pytest.approx(estimate(math.inf))
    assert lone["doi1"] == pytest.approx(r["tariff"])
    assert set(lone["faults"].split()) < set(both["faults"].split())
    assert abs(both["paper_true"] - truth) < 0.1
    assert both["paper_component_runs"] > lone["paper_component_runs"]


@pytest.mark.parametrize(
    ("draws", "moderate", "expected"), [(2, 0, 2), (1, 1, 2), (1, 2, 4), (3, 2, 4), (2, 9, 8)]
)
def test_the_number_of_draws_follows_from_the_truths(draws, moderate, expected):
    truths = [[0.95, 0.1], [0.9, 1.0], [0.19, 0.91], [0.2, 0.0], *[[1.0, 1.0]] * 9]
    made = next(n for n in range(len(truths)) if is_complete(truths[:n], draws, moderate))
    assert made == expected


def test_a_faulty_version_s_traces_end_where_it_crashes_or_hangs(project):
    project.write(
        {
            "app.py": """
                def first(n):
                    while n > 0:
                        n -= 1
                    return 1 / (n + 1)

                def second(n): return n

                def main(n): return second(first(n))
                """,
            "inputs.py": "def generate(rng): return rng.choice([0, 1])",
        }
    )
    subject = cbre.Subject(
        root=project.root, source="app.py", function="app:main", generator="inputs:generate"
    )
    design = Design(subject, [], {}, calibration=10, true_half_width=0.3)
    faults = cbre.seed(subject, component="app:first", density=None).faults
    hang = next(f.id for f in faults if "+        n += 1" in f.diff)
    crash = next(f.id for f in faults if "+    return 1 / (n + 0)" in f.diff or "(n * 1)" in f.diff)
    inputs = Counter(given.args[0] for given in design.pool.workload(POOL_SEED).inputs)
    assert inputs[0] and inputs[1]

    for fault, reaching_second in [(hang, inputs[0]), (crash, 0)]:
        traces = trace_version(design, [fault])
        totals = dict(zip(traces.components, traces.counts.sum(axis=0), strict=True))
        assert (totals["app:first"], totals["app:second"]) == (inputs.total(), reaching_second)


def model(counts, r):
    runs = [str(row) for row in range(len(counts))]
    traces = cbre.Traces(runs, ["a", "b"], sparse.csr_array(np.array(counts)))
    return Model(traces, dict(zip("ab", r, strict=True)))


@settings(max_examples=25)
@given(
    counts=st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=6),
    r=st.tuples(st.floats(0.6, 0.95), st.floats(0.6, 1)),
    doi=st.floats(1.05, 8.9),
)
def test_the_best_doi_is_the_one_that_made_the_truth(counts, r, doi):
    counts = [(9, 1), *counts]
    truth = np.mean([r[0] ** min(a, doi) * r[1] ** min(b, doi) for a, b in counts])
    assert model(counts, r).best_doi(truth) == pytest.approx(doi, abs=1e-3)


def test_the_best_doi_at_the_ends():
    repeated = model([(3, 0), (1, 1)], (0.5, 1.0))
    assert repeated.best_doi(0.6) == 1
    assert repeated.best_doi(0.3) == math.inf
    assert math.isnan(model([(1, 5), (0, 2)], (0.5, 1.0)).best_doi(0.1))
    assert math.isnan(model([(0, 0)], (0.5, 0.5)).best_doi(0.1))


def test_other_counts_are_matched_by_run_and_component():
    own = model([(1, 0), (0, 0)], (0.5, 0.9))
    counts = sparse.csr_array(np.array([[7, 7, 7], [1, 7, 0], [0, 7, 2]]))
    other = replace(own.traces, runs=["9", "1", "0"], components=["b", "c", "a"], counts=counts)
    assert own.on(other).estimate(2) == pytest.approx((0.25 + 0.9) / 2)
