"""The tokens that pass from the lexer to the parser, and from there in postfix order."""

from dataclasses import dataclass

# Operands.
BYTES, ANCHOR, BACKREF, EMPTY = "bytes", "anchor", "backref", "empty"
# Operators of the postfix form.
STAR, PLUS, OPTIONAL, CONCAT, OR = "star", "plus", "optional", "concat", "or"
# Only the lexer and the parser see these.
INTERVAL, OPEN, CLOSE, END = "interval", "open", "close", "end"


@dataclass(slots=True)
class Token:
    kind: str
    members: int = 0  # The bytes that BYTES matches, or the contexts in which ANCHOR holds.
    literal: bytes = b""  # The byte as written, if BYTES is just one; in lower case under -i.
    least: int = 0
    most: int | None = None  # None for an INTERVAL without an upper bound.
