"""The tables that users write, each read into the objects that the rest of cbre works with."""

from cbre.storage.user_tables.failure_times import FailureTimes, read_failure_times
from cbre.storage.user_tables.profile import read_profile
from cbre.storage.user_tables.reliabilities import (
    GivenReliability,
    ReliabilitySource,
    read_reliabilities,
    resolve_reliabilities,
)
from cbre.storage.user_tables.traces import TraceSource, read_traces, traces_frame
from cbre.storage.user_tables.transitions import Transitions, read_transitions

__all__ = [
    "FailureTimes",
    "GivenReliability",
    "ReliabilitySource",
    "TraceSource",
    "Transitions",
    "read_failure_times",
    "read_profile",
    "read_reliabilities",
    "read_traces",
    "read_transitions",
    "resolve_reliabilities",
    "traces_frame",
]
