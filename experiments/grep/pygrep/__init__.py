"""A grep in the shape of GNU grep, for the experiment of Krishnamurthy and Mathur.

    options     reads the command line
    compiler    `regex_compile`: checks the pattern and compiles it for `backtracker`
    lexer       `lex`: reads one token of the pattern at a time
    parser      puts the tokens into postfix order
    analysis    `dfaanalyze`: finds which positions of the pattern can follow which
    dfa         builds states from those positions as the text asks for them
    musts       finds a literal that every match contains, to pass over most lines quickly
    matchers    joins these into a test of one line

As in GNU grep, two engines read each pattern. The DFA decides most lines alone; the backtracker
runs only for back-references and -w, and -F needs neither. Text is bytes, as with `LC_ALL=C`.
"""

from .program import grep

__all__ = ["grep"]
