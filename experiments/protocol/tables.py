"""Tables 4 to 8 for one draw. The paper's values stand in brackets after ours."""

from collections import Counter
from pathlib import Path

import cbre

from . import printed
from .design import DENSITY, Design
from .markdown import percent, table


def paper_tables(
    design: Design, sampled: cbre.Assessment, whole: cbre.Assessment, data: Path
) -> list[str]:
    """The assessments are with the stopping rule and without it, and were made in `data`."""
    lines = cbre.seed(design.subject, component=design.entries).lines
    faults = Counter(fault.component for fault in sampled.faults)
    seeded = [
        [f"`{name}`", f"{lines[name]} ({c.lines})", f"{faults[name]} ({c.faults})"]
        for name, c in printed.COMPONENTS.items()
    ]
    total, versions = sum(lines.values()), []
    for names, v in printed.VERSIONS.items():
        count = sum(faults[name] for name in names)
        cells = [f"{total} ({v.lines:,})", f"{count} ({v.faults})"]
        versions.append([_code(names), *cells, f"{count / total:.4f} ({v.density})"])
    return [
        _modules(design, data),
        table(
            f"Table 5. Components seeded with faults, at density {DENSITY}",
            ["Component", "Executable lines", "Faults"],
            seeded,
        ),
        table(
            "Table 6. Faulty versions",
            ["Faulty components", "Total lines", "Faults", "Fault density"],
            versions,
        ),
        _reliabilities(sampled, whole),
        _estimates("Table 8. Estimates at DOI 1, with the efficiency η as first / stays", sampled),
        _estimates(f"Table 8 on all {whole.comparison.held_out_runs:,} held-out runs", whole),
    ]


def _modules(design: Design, data: Path) -> str:
    by_function, by_module = (cbre.load_traces(data, level=it) for it in ("function", "module"))
    modules = cbre.Subject(root=design.subject.root, source=design.subject.source, level="module")
    used = [m.counterpart.partition(":")[0] for m in printed.MODULES.values() if m.counterpart]
    lines = cbre.seed(modules, component=used).lines
    rows = []
    for name, m in printed.MODULES.items():
        if m.counterpart is None:
            rows.append([f"`{name}`", "none", f"({m.blocks})", f"({m.calls})", ""])
            continue
        module = m.counterpart.partition(":")[0]
        calls = [
            f"{_calls(by_function, m.counterpart):,} ({m.calls})",
            f"{_calls(by_module, module):,}",
        ]
        rows.append([f"`{name}`", f"`{m.counterpart}`", f"{lines[module]} ({m.blocks})", *calls])
    return table(
        f"Table 4. Size of modules, and their calls in {printed.PROFILED_RUNS} runs",
        ["Module", "Counterpart", "Lines with helpers (blocks)", "Calls", "Calls with helpers"],
        rows,
    )


def _calls(traces: cbre.Traces, name: str) -> int:
    total = traces.counts[:, [traces.components.index(name)]].sum()
    return round(float(total) / len(traces.runs) * printed.PROFILED_RUNS)


def _reliabilities(sampled: cbre.Assessment, whole: cbre.Assessment) -> str:
    few, many = ({c.name: c for c in each.comparison.components} for each in (sampled, whole))
    rows = [
        [
            f"`{name}`",
            f"{few[name].reliability:.3f} ({theirs.reliability})",
            "{:.3f}–{:.3f}".format(*few[name].interval),
            few[name].runs,
            f"{many[name].reliability:.3f}",
        ]
        for name, theirs in printed.COMPONENTS.items()
    ]
    on_all = f"On all {whole.comparison.calibration_runs:,} calibration runs"
    header = ["Component", "Reliability", "99 % interval", "Runs", on_all]
    return table("Table 7. Reliabilities of the components", header, rows)


def _estimates(title: str, assessment: cbre.Assessment) -> str:
    rows = []
    for (names, theirs), ours in zip(
        printed.VERSIONS.items(), assessment.comparison.versions, strict=True
    ):
        etas = zip(ours.efficiencies, theirs.efficiencies, strict=True)
        rows.append(
            [
                _code(names),
                f"{ours.true_reliability:.3f} ({theirs.true_reliability})",
                f"{ours.estimate:.3f} ({theirs.estimate})",
                f"{percent(ours.relative_error, 2)} ({percent(theirs.error, 2)})",
                *(f"{_eta(eta.first)} / {_eta(eta.stays)} ({value})" for eta, value in etas),
                ours.true_runs,
            ]
        )
    return table(
        title,
        ["Faulty components", "R_t", "R_c", "Error", "η at 0.05", "η at 0.01", "N_tf"],
        rows,
    )


def _eta(efficiency: float | None) -> str:
    return "never" if efficiency is None else f"{efficiency:.2f}"


def _code(names: tuple[str, ...]) -> str:
    return ", ".join(f"`{name}`" for name in names)
