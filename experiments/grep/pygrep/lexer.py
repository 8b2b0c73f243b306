"""`lex`: reads a pattern for the DFA, one token at a time.

`regex_compile` has read the pattern first, so brackets and parentheses are known to be closed.
"""

from .characters import (
    ANY,
    CLASSES,
    ESCAPED_ANCHORS,
    ESCAPED_SETS,
    LINE_END,
    LINE_START,
    byte_range,
    with_both_cases,
)
from .errors import GrepError
from .tokens import (
    ANCHOR,
    BACKREF,
    BYTES,
    CLOSE,
    END,
    INTERVAL,
    OPEN,
    OPTIONAL,
    OR,
    PLUS,
    STAR,
    Token,
)

_REPEATS = {"*": STAR, "+": PLUS, "?": OPTIONAL}


class Lexer:
    """Line ends separate the patterns, as alternatives."""

    def __init__(self, pattern: str, extended: bool, ignore_case: bool) -> None:
        self._pattern = pattern
        self._extended = extended
        self._ignore_case = ignore_case
        self._index = 0
        self._depth = 0
        self._starts_branch = True
        self._has_operand = False  # Whether the branch has more than anchors so far.

    def lex(self) -> Token:
        if self._index == len(self._pattern):
            return Token(END)
        char = self._pattern[self._index]
        self._index += 1
        escaped = char == "\\"
        if escaped:
            char = self._pattern[self._index]
            self._index += 1

        token = None
        if char in "(){|+?":
            if escaped != self._extended:  # Basic syntax spells these with a backslash.
                token = self._operator(char)
        elif escaped:
            token = self._escape(char)
        elif char in "*\n":
            token = self._operator(char)
        elif char in "^$":
            token = self._anchor(char)
        elif char == ".":
            token = Token(BYTES, ANY)
        elif char == "[":
            token = self._bracket()

        if token is None:
            token = Token(BYTES, 1 << ord(char), char.encode("latin-1"))
            if self._ignore_case:
                token.members = with_both_cases(token.members)
                token.literal = token.literal.lower()

        self._starts_branch = token.kind in (OPEN, OR)
        if token.kind != ANCHOR:
            self._has_operand = not self._starts_branch
        return token

    def _operator(self, char: str) -> Token | None:
        """The operator that `char` spells, unless it is an ordinary character here."""
        if char in "|\n":
            return Token(OR)
        if char == "(":
            self._depth += 1
            return Token(OPEN)
        if char == ")":
            if self._depth == 0:
                return None
            self._depth -= 1
            return Token(CLOSE)
        if not self._extended and not self._has_operand:
            return None
        if char == "{":
            return self._interval()
        return Token(_REPEATS[char])

    def _escape(self, char: str) -> Token | None:
        if char in "123456789":
            return Token(BACKREF)
        if char in ESCAPED_SETS:
            return Token(BYTES, ESCAPED_SETS[char])
        if char in ESCAPED_ANCHORS:
            return Token(ANCHOR, ESCAPED_ANCHORS[char])
        return None

    def _anchor(self, char: str) -> Token | None:
        """In basic syntax, `^` is an anchor only at the start of a branch and `$` at its end."""
        if char == "^":
            if self._extended or self._starts_branch:
                return Token(ANCHOR, LINE_START)
            return None
        ends_pattern = self._index == len(self._pattern)
        ends_branch = self._pattern.startswith(("\\)", "\\|", "\n"), self._index)
        if self._extended or ends_pattern or ends_branch:
            return Token(ANCHOR, LINE_END)
        return None

    def _interval(self) -> Token | None:
        """`{m}`, `{m,}`, `{,n}` or `{m,n}`. Anything else leaves the brace a character."""
        start = self._index
        least = most = self._number()
        if self._pattern.startswith(",", self._index):
            self._index += 1
            least = least or 0
            most = self._number()
        closing = "}" if self._extended else "\\}"
        is_closed = self._pattern.startswith(closing, self._index)
        if not is_closed or least is None or (most is not None and most < least):
            self._index = start
            return None
        self._index += len(closing)
        return Token(INTERVAL, least=least, most=most)

    def _number(self) -> int | None:
        number = None
        while self._index < len(self._pattern) and "0" <= self._pattern[self._index] <= "9":
            number = 10 * (number or 0) + int(self._pattern[self._index])
            self._index += 1
        return number

    def _bracket(self) -> Token:
        pattern = self._pattern
        inverted = pattern[self._index] == "^"
        if inverted:
            self._index += 1
        start = self._index
        members = 0
        while self._index == start or pattern[self._index] != "]":
            if pattern.startswith("[:", self._index):
                members |= CLASSES[self._bracketed_name()]
                continue
            first = last = self._bracket_character()
            if pattern[self._index] == "-" and pattern[self._index + 1] != "]":
                self._index += 1
                last = self._bracket_character()
            members |= byte_range(first, last)

        inside = pattern[start : self._index]
        self._index += 1
        if inside[0] == inside[-1] == ":" and inside.strip(":").isalnum():
            raise GrepError(f"a class needs two pairs of brackets: [[{inside}]]")
        if self._ignore_case:
            members = with_both_cases(members)
        if inverted:
            members = ANY & ~members
        return Token(BYTES, members)

    def _bracket_character(self) -> str:
        if self._pattern.startswith(("[.", "[="), self._index):
            return self._bracketed_name()
        self._index += 1
        return self._pattern[self._index - 1]

    def _bracketed_name(self) -> str:
        """The name in `[:name:]`, `[.name.]` or `[=name=]`."""
        closing = self._pattern[self._index + 1] + "]"
        start = self._index + 2
        end = self._pattern.index(closing, start)
        self._index = end + len(closing)
        return self._pattern[start:end]
