"""The transitions of a Markov model."""

from dataclasses import dataclass

from cbre.storage.tables import Layout, TableSource, read_table
from cbre.storage.user_tables.names import ARROW, component_name

_LAYOUT = Layout(("from", "to", "probability"), numeric=("probability",))


@dataclass(frozen=True)
class Transition:
    source: str
    target: str
    probability: float
    place: str


def read_transitions(source: TableSource) -> list[Transition]:
    """The rows in their order. Whether each component's rows sum to 1 is the model's to check."""
    table = read_table(source, [_LAYOUT], name="transitions")
    pairs = list(
        zip(table.each("from", component_name), table.each("to", component_name), strict=True)
    )
    probabilities = table.probability("probability").tolist()
    table.refuse_repeats("the transition", [ARROW.join(pair) for pair in pairs])
    return [
        Transition(*pair, probabilities[row], table.place(row)) for row, pair in enumerate(pairs)
    ]
