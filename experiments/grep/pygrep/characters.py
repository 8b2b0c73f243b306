"""Sets of bytes, and the contexts that anchors ask for. Both are integers used as bit sets."""

from collections.abc import Callable


def byte_range(first: str, last: str) -> int:
    return (2 << ord(last)) - (1 << ord(first))


def with_both_cases(members: int) -> int:
    distance = ord("a") - ord("A")
    return members | (members & UPPER) << distance | (members & LOWER) >> distance


ANY = byte_range("\x00", "\xff")
UPPER, LOWER, DIGIT = byte_range("A", "Z"), byte_range("a", "z"), byte_range("0", "9")
ALNUM = UPPER | LOWER | DIGIT
WORD = ALNUM | byte_range("_", "_")
SPACE = byte_range("\t", "\r") | byte_range(" ", " ")

CLASSES = {
    "alnum": ALNUM,
    "alpha": UPPER | LOWER,
    "blank": byte_range("\t", "\t") | byte_range(" ", " "),
    "cntrl": byte_range("\x00", "\x1f") | byte_range("\x7f", "\x7f"),
    "digit": DIGIT,
    "graph": byte_range("!", "~"),
    "lower": LOWER,
    "print": byte_range(" ", "~"),
    "punct": byte_range("!", "~") & ~ALNUM,
    "space": SPACE,
    "upper": UPPER,
    "xdigit": DIGIT | byte_range("A", "F") | byte_range("a", "f"),
}

# What lies on one side of a place in a line.
SIDES = EDGE, LETTER, OTHER = range(3)
SIDE_OF_BYTE = bytes(LETTER if WORD >> byte & 1 else OTHER for byte in range(256))

# A context is what lies before a place and what lies after it: `CONTEXT[before][after]`.
CONTEXT = tuple(tuple(1 << 3 * before + after for after in SIDES) for before in SIDES)


def _contexts(holds: Callable[[int, int], bool]) -> int:
    return sum(CONTEXT[b][a] for b in SIDES for a in SIDES if holds(b, a))


ANYWHERE = _contexts(lambda before, after: True)
LINE_START = _contexts(lambda before, after: before == EDGE)
LINE_END = _contexts(lambda before, after: after == EDGE)
AFTER_NO_LETTER = _contexts(lambda before, after: before != LETTER)
BEFORE_NO_LETTER = _contexts(lambda before, after: after != LETTER)
WORD_START = AFTER_NO_LETTER & ~BEFORE_NO_LETTER
WORD_END = BEFORE_NO_LETTER & ~AFTER_NO_LETTER


def context_at(line: bytes, place: int) -> int:
    before = SIDE_OF_BYTE[line[place - 1]] if place else EDGE
    after = SIDE_OF_BYTE[line[place]] if place < len(line) else EDGE
    return CONTEXT[before][after]


# What a backslash makes of these characters, in both syntaxes.
ESCAPED_SETS = {"w": WORD, "W": ANY & ~WORD, "s": SPACE, "S": ANY & ~SPACE}
ESCAPED_ANCHORS = {
    "`": LINE_START,
    "'": LINE_END,
    "<": WORD_START,
    ">": WORD_END,
    "b": WORD_START | WORD_END,
    "B": ANYWHERE & ~(WORD_START | WORD_END),
}
