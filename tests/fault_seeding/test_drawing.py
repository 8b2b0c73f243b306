from collections import Counter

from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from fault_seeding import draw, fault_count
from tests.seeded import catalog_of, every_fault

FAULTS = every_fault(catalog_of("def f(a):\n" + "    a = g(a + 1, a < 2)\n" * 20))


def test_the_count_has_no_rounding_error():
    assert 0.07 * 100 > 7
    for thousandths in range(1, 200):
        for lines in (0, 1, 100, 300, 1000):
            assert fault_count(lines, thousandths / 1000) == -(-thousandths * lines // 1000)


def test_the_counts_of_the_paper():
    assert [fault_count(lines, 0.01) for lines in (312, 215, 954)] == [4, 3, 10]


@given(st.integers(), st.integers(1, 19), st.randoms())
def test_a_draw_repeats_and_a_denser_one_extends_it(seed, count, rng):
    drawn = draw(FAULTS, 20, count / 20, seed, "f")
    assert len(drawn) == count
    assert drawn == draw(rng.sample(FAULTS, len(FAULTS)), 20, count / 20, seed, "f")
    assert set(drawn) < set(draw(FAULTS, 20, 1, seed, "f"))
    taken = [offset for fault in drawn for offset in range(*fault.span)]
    assert len(taken) == len(set(taken))


def test_each_fault_is_equally_likely():
    faults = FAULTS[:20]
    tally = Counter(draw(faults, 1, 1, seed, "f")[0] for seed in range(2000))
    assert chisquare([tally[fault] for fault in faults]).pvalue > 0.001


def test_labels_draw_independently():
    assert draw(FAULTS, 20, 0.5, 0, "f") != draw(FAULTS, 20, 0.5, 0, "g")


def test_a_draw_stops_when_there_is_no_room():
    assert len(draw(every_fault(catalog_of("def f(): return 1")), 5, 1, 0, "f")) == 1
