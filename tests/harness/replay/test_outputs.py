import copy
import dataclasses
import decimal

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from harness.agent.replay.outputs import Oracle

oracle = Oracle(None, "/scratch")
values = st.recursive(
    st.none() | st.integers() | st.text() | st.binary(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=6,
)


class Opaque:
    def __init__(self, value):
        self.value = value


@dataclasses.dataclass
class Quiet:
    value: object = dataclasses.field(repr=False)


@given(values, values, st.sampled_from([lambda value: value, Opaque, Quiet]))
def test_outputs_agree_exactly_when_they_are_equal(first, second, wrap):
    expected = oracle.describe(wrap(first))
    assert oracle.agrees(expected, wrap(copy.deepcopy(first)))
    assert oracle.agrees(expected, wrap(second)) == (first == second)


def test_what_repr_would_get_wrong():
    def agree(first, second):
        return oracle.agrees(oracle.describe(first), second)

    large, other = np.zeros(5000), np.zeros(5000)
    other[2500] = 1
    assert agree(large, large.copy())
    assert not agree(large, other)
    assert agree({"a": 1, "b": 2}, {"b": 2, "a": 1})
    assert agree(float("nan"), float("nan"))
    assert agree(10**5000, 10**5000)
    assert not agree(decimal.Decimal(1), decimal.Decimal(2))
    assert agree(ValueError(object()), ValueError(Opaque.__base__()))
    assert not agree(ValueError("a"), TypeError("a"))
    cycle = []
    cycle.append(cycle)
    assert agree(cycle, copy.deepcopy(cycle))
