"""The kinds of fault. Each operator carries examples, which the tests run and the docs show."""

from .arguments import swapped_arguments
from .arithmetic import arithmetic
from .constants import constant
from .interfaces import lost_argument, lost_result, skipped_call, wrong_argument, wrong_result
from .logic import boolean, comparison, negated_condition
from .statements import break_continue, deleted_statement, return_value

OPERATORS = (
    comparison,
    arithmetic,
    boolean,
    constant,
    negated_condition,
    return_value,
    deleted_statement,
    break_continue,
    swapped_arguments,
)

INTERFACE_OPERATORS = (
    swapped_arguments,
    lost_argument,
    wrong_argument,
    lost_result,
    wrong_result,
    skipped_call,
)

OPERATORS_BY_NODE = {
    kind: [operator for operator in OPERATORS if kind in operator.nodes]
    for operator in OPERATORS
    for kind in operator.nodes
}
