"""The suites study, on a small real suite."""

import numpy as np
import pytest

import cbre
from experiments.suites.study import Row, judge
from experiments.suites.tables import line
from tests.projects import PYTEST

TESTS = """
    import pytest
    import sizes

    @pytest.mark.parametrize("n", range({}))
    def test_clamp(n):
        assert sizes.clamp(n) == min(n, 5)
"""


def test_the_first_split_is_that_of_assess_and_shifted_use_differs(project):
    source = "def clamp(n):\n    return n if n < 5 else 5\n"
    project.write(
        {"sizes.py": source, "test_low.py": TESTS.format(5), "test_high.py": TESTS.format("5, 30")}
    )
    subject = cbre.Subject(PYTEST, root=project.root)
    assessment = cbre.assess(subject, versions=1, data=project.root / ".cbre" / "cbre.db")
    [version] = assessment.comparison.versions
    own, shifted, other, _ = judge(assessment, seed=0, splits=2)
    assert (own.estimate, own.true_reliability) == (version.estimate, version.true_reliability)
    assert 0 < own.true_reliability < 1
    assert shifted.true_reliability != pytest.approx(own.true_reliability)
    assert other.split == 1


def test_the_table_counts_only_versions_in_range():
    def row(truth, estimate):
        return Row(0, "a", 0, "tests", truth, estimate, estimate - 0.05, estimate + 0.05, truth / 2)

    rows = [*(row(0.5, 0.5 + miss) for miss in np.arange(11) * 0.009), row(0.95, 0), row(0.1, 1)]
    assert (
        line("x", rows)
        == "| x | 11 | 9.0 / 16.2 % | 50.0 / 50.0 % | 100 / 100 % | 82 / 68 % | 54.5 % |"
    )
