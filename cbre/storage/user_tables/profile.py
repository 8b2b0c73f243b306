"""The operational profile: how likely each subdomain is in use."""

from collections.abc import Mapping

from cbre.storage.checks import summing_to_one
from cbre.storage.tables import Layout, TableSource, read_table

_LAYOUT = Layout(("subdomain", "probability"), numeric=("probability",))


def read_profile(source: TableSource | Mapping[str, float]) -> dict[str, float]:
    """The probability of each subdomain, in the table's order. They must sum to 1."""
    table = read_table(source, [_LAYOUT], name="profile")
    subdomains = table.text("subdomain")
    probabilities = table.probability("probability").tolist()
    table.refuse_repeats("subdomain", subdomains)
    return summing_to_one(dict(zip(subdomains, probabilities, strict=True)), table.name)
