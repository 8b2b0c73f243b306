"""The study's tables, on rows whose answers are worked out by hand."""

import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cbre
from experiments.protocol.draws import FORMAT, read_rows, write_rows
from experiments.protocol.summary import ESTIMATORS, study_tables


def row(draw, true, estimate, *, best=1.0, first=10, stays=None):
    return {
        "format": FORMAT,
        "draw": draw,
        "version": "a",
        **dict.fromkeys([column for column, _ in ESTIMATORS.values()], estimate),
        "true": true,
        "paper_true": true,
        "auto_low": estimate - 0.06,
        "auto_high": estimate + 0.06,
        "entry_best_doi": best,
        "group_best_doi": math.nan,
        "paper_true_runs": 100,
        "paper_component_runs": 60 * (draw + 1),
        **dict.fromkeys(["first_0.05", "first_0.01"], first),
        **dict.fromkeys(["stays_0.05", "stays_0.01"], stays),
    }


def test_the_tables_of_five_versions():
    rows = [
        row(0, 0.5, 0.51, stays=20),
        row(1, 0.2, 0.3, best=1.1, stays=50),
        row(2, 0.9, 0.63, best=1.5, first=None),
        row(3, 0.0, 0.01, best=math.inf, first=30),
        row(4, 1.0, 1.0, best=math.nan, first=1, stays=1),
    ]
    lines = "".join(study_tables(pd.DataFrame(rows))).splitlines()
    for expected in [
        "| Estimate | All: 5 versions of 5 draws | R_t 0.2–0.9: 3 versions of 3 draws |",
        "| DOI 1 | 30.0 / ∞ / ∞ | 30.0 / 50.0 / 50.0 |",
        "| The guess R = 1 | 100 / ∞ / ∞ | 100 / 400 / 400 |",
        "| a | entries | 1 | 1 | 1 | 1 | 1 |",
        "| a | helpers too | 0 | 0 | 0 | 0 | 5 |",
        "| 0.05 | first within δ | 1 of 5 | 0.70 / 0.90 / 0.90 | -2.01 / -1.70 / -0.30 | 1 |",
        "| 0.01 | stays within δ | 2 of 5 | never / 0.50 / 0.80 | never / -2.01 / -0.70 | 1 |",
        "| DOI 1 | 2 / 1 | 1 / 1 |",
        "| R_t 0.2–0.9: 3 versions of 3 draws | 30.0 % (2.0–50.0) | 50.0 % (2.0–50.0) "
        "| 1, or 33.3 % (0.0–100) |",
    ]:
        assert expected in lines


@settings(max_examples=25)
@given(
    faults=st.text("0123456789e", min_size=12, max_size=12),
    true=st.floats(0, 1, allow_subnormal=False),
    best=st.sampled_from([1.25, math.inf, math.nan]),
)
def test_rows_are_read_as_they_were_written(tmp_path_factory, faults, true, best):
    path = tmp_path_factory.mktemp("rows") / "draws.csv"
    write_rows([row(0, true, 0.5, best=best) | {"faults": faults}], path)
    (read,) = read_rows(path).to_dict("records")
    assert read["faults"] == faults
    assert read["true"] == pytest.approx(true, rel=1e-5)
    assert read["entry_best_doi"] == pytest.approx(best, nan_ok=True)


@pytest.mark.parametrize("text", ["", "draw\n0\n", "format,draw\n", "format,draw\n2,0\n"])
def test_other_files_are_refused(tmp_path, text):
    (tmp_path / "other.csv").write_text(text)
    with pytest.raises(cbre.InputError, match=r"other\.csv"):
        read_rows(tmp_path / "other.csv")
