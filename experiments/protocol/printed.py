"""The values that Krishnamurthy and Mathur print for GNU grep, in C."""

from typing import NamedTuple

PROFILED_RUNS = 123


class Module(NamedTuple):
    """A row of Table 4."""

    blocks: int
    calls: int
    counterpart: str | None = None
    """The function of pygrep that does the same job."""


class Component(NamedTuple):
    """A row of Tables 5 and 7."""

    lines: int
    faults: int
    reliability: float


class Version(NamedTuple):
    """A row of Tables 6 and 8."""

    lines: int
    faults: int
    density: float
    true_reliability: float
    estimate: float
    error: float
    efficiencies: tuple[float, float]


MODULES = {
    "_obstack_begin": Module(12, 86),
    "alloca": Module(16, 13),
    "regex_compile": Module(991, 123, "pygrep.compiler:regex_compile"),
    "_getopt_internal": Module(129, 123, "pygrep.options:parse_options"),
    "reset": Module(14, 650),
    "kwsmusts": Module(26, 117, "pygrep.musts:required_literal"),
    "lex": Module(267, 856, "pygrep.lexer:Lexer.lex"),
    "dfaanalyze": Module(110, 117, "pygrep.analysis:dfaanalyze"),
}

COMPONENTS = {
    "lex": Component(312, 4, 0.649),
    "dfaanalyze": Component(215, 3, 0.334),
    "regex_compile": Component(954, 10, 0.343),
}

VERSIONS = {
    ("lex",): Version(13029, 4, 0.0003, 0.688, 0.676, 0.0178, (0.97, 0.93)),
    ("lex", "dfaanalyze"): Version(13047, 7, 0.0005, 0.385, 0.513, 0.3325, (0.99, 0.98)),
    ("dfaanalyze", "regex_compile"): Version(13063, 13, 0.001, 0.392, 0.393, 0.0025, (0.97, 0.97)),
}
