"""The grep experiment of Krishnamurthy and Mathur: `python -m experiments.grep`."""

from pathlib import Path

import cbre
from experiments.protocol.command import command
from experiments.protocol.design import Design

DESIGN = Design(
    cbre.Subject.from_settings(Path(__file__).parent),
    versions=[["lex"], ["lex", "dfaanalyze"], ["dfaanalyze", "regex_compile"]],
    entries={
        "lex": "pygrep.lexer:Lexer.lex",
        "dfaanalyze": "pygrep.analysis:dfaanalyze",
        "regex_compile": "pygrep.compiler:regex_compile",
    },
)

if __name__ == "__main__":
    command(obj=DESIGN)
