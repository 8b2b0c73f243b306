"""Traces of a faulty version, as step 3 of section 3.4 takes them.

cbre traces the original. The two differ where a fault ends a run before another component starts.
"""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import cbre

from .design import POOL_SEED, Design

RUNS = 1000

# `cbre.run` has no time limit, and a fault may loop for ever.
_IMPATIENT = """\
import contextlib, pkgutil, signal

function = pkgutil.resolve_name({function!r})

def give_up(number, frame):
    raise TimeoutError

def call(*args, **kwargs):
    signal.signal(signal.SIGVTALRM, give_up)
    with contextlib.suppress(Exception):
        signal.setitimer(signal.ITIMER_VIRTUAL, {patience!r})
        try:
            function(*args, **kwargs)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
"""


def trace_version(design: Design, faults: Iterable[str]) -> cbre.Traces:
    """The traces of the version with these fault ids, on the first inputs of the pool."""
    subject = design.subject
    with tempfile.TemporaryDirectory() as folder:
        root, data = Path(folder, "version"), Path(folder, "traces.db")
        cbre.seed(subject, faults=faults, export=root)
        source = _IMPATIENT.format(function=subject.function, patience=design.patience)
        (root / "_impatient.py").write_text(source, encoding="utf-8")
        count = min(RUNS, design.pool.count)
        version = replace(subject, root=root, function="_impatient:call", count=count)
        cbre.run(version, seed=POOL_SEED, data=data, output="stderr")
        return cbre.load_traces(data, level=subject.level, components=subject.components)
