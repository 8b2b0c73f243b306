"""Carries the models fitted on a campaign's runs over to other traces."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import sparse

from cbre.components import ARROW
from cbre.estimation.columns import columns, interfaces
from cbre.estimation.component import by_component
from cbre.estimation.models.joint import join
from cbre.estimation.models.modelled import Modelled
from cbre.estimation.models.selection import model_name, predict
from cbre.estimation.models.space import RunSpace
from cbre.estimation.paths import collapse
from cbre.estimation.profile import Weighting
from cbre.estimation.system import Part
from cbre.estimation.traces import Traces, Trial

_FLOOR = 1e-9


@dataclass(frozen=True, eq=False)
class Fitted:
    """The system under the chosen models, and what there is to say of the choice."""

    system: Modelled
    model: str
    details: dict[str, Any]


def fit_to(
    traces: Traces,
    weighting: Weighting,
    parts: Sequence[Part],
    campaign: Traces,
    singles: Sequence[Trial],
    seeded: Sequence[str],
) -> Fitted:
    """Model the `seeded` parts on `traces`, from `singles` on the campaign. The rest get DOI 1."""
    space, own = RunSpace(_stacked(campaign, traces)), by_component(singles)
    predictions = [predict(space, own[name]) for name in seeded]
    joint = join(predictions, correct=True)
    new = slice(len(campaign.runs), None)
    logs = np.log(np.maximum([p.passing[new] for p in predictions], _FLOOR))
    # Dependence scales the hazards of all components in a run alike.
    total = logs.sum(axis=0)
    together = np.log(np.maximum(joint.passing[new], _FLOOR))
    logs *= np.where(total < 0, together / np.minimum(total, -1e-300), 1.0)

    place = {part.name: i for i, part in enumerate(parts)}
    places = np.array([place[name] for name in seeded])
    r = np.array([parts[i].reliability for i in places])
    plain = collapse(columns(traces, list(place)), 1.0)
    plain.data[np.isin(plain.indices, places)] = 0
    passing = np.where(logs < np.log(2 * _FLOOR), 0.0, np.exp(logs))
    executed = np.array([p.executed[new] for p in predictions])
    system = Modelled(plain, weighting, places, r, passing, executed)
    choices = [p.choice for p in predictions]
    details = {
        "models": [asdict(choice) for choice in choices],
        "dependence": joint.dependence,
        "dependence_corrected": joint.corrected,
    }
    return Fitted(system, model_name(choices), details)


def _stacked(first: Traces, second: Traces) -> Traces:
    """The runs of both, over the components of the first."""
    offset, size = len(first.runs), len(first.components)
    place = {name: i for i, name in enumerate(first.components)}
    pairs = np.array([(j, place[n]) for j, n in enumerate(second.components) if n in place]).T
    entries = np.ones(pairs.shape[1], dtype=np.int64), tuple(pairs)
    moved = second.counts @ sparse.csr_array(entries, shape=(len(second.components), size))
    markers = {
        marker: [*rows, *(offset + row for row in second.markers.get(marker, ()))]
        for marker, rows in first.markers.items()
    }
    later = interfaces(second) if first.calls else {}
    calls: dict[tuple[str, str], Mapping[int, int]] = {
        pair: {**rows, **{offset + row: n for row, n in later.get(ARROW.join(pair), {}).items()}}
        for pair, rows in first.calls.items()
    }
    counts = sparse.vstack([first.counts, moved], format="csr")
    runs = (*first.runs, *second.runs)
    return Traces(runs, first.components, counts, markers=markers, calls=calls)
