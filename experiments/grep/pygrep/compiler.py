"""`regex_compile`: checks a pattern's syntax, and compiles it for the backtracker."""

from .characters import (
    AFTER_NO_LETTER,
    ANY,
    BEFORE_NO_LETTER,
    CLASSES,
    ESCAPED_ANCHORS,
    ESCAPED_SETS,
    LINE_END,
    LINE_START,
    byte_range,
    with_both_cases,
)
from .errors import GrepError
from .instructions import ASSERT, BYTE, FORK, JUMP, MARK, MATCH, SAME, Code, Program
from .options import Options

MAX_REPEATS = 32_767
MAX_INSTRUCTIONS = 500_000

# Operators are known by their extended spelling, which basic syntax reverses for these.
_REVERSED_IN_BASIC = "(){}|+?"
_BOUNDS: dict[str, tuple[int, int | None]] = {"*": (0, None), "+": (1, None), "?": (0, 1)}


def regex_compile(options: Options) -> Program:
    """One program for all the patterns. Each numbers its own groups from 1."""
    branches = []
    for pattern in options.patterns:
        branches.append(_Compiler(pattern, options.extended, options.ignore_case).alternation())
    code = _alternatives(branches)
    if options.whole_lines:
        code = [(ASSERT, LINE_START), *code, (ASSERT, LINE_END)]
    elif options.whole_words:
        code = [(ASSERT, AFTER_NO_LETTER), *code, (ASSERT, BEFORE_NO_LETTER)]
    code.append((MATCH, 0))
    slots = _drop_unused_marks(code)
    return Program(code, _first_bytes(code), slots, options.ignore_case)


class _Compiler:
    def __init__(self, pattern: str, extended: bool, ignore_case: bool) -> None:
        self._pattern = pattern
        self._extended = extended
        self._ignore_case = ignore_case
        self._index = 0
        self._depth = 0
        self._groups = 0
        self._closed_groups: set[int] = set()  # Those that a back-reference may name from here.

    def alternation(self) -> Code:
        before = self._closed_groups
        closed = set()
        branches = []
        while True:
            self._closed_groups = before.copy()
            branches.append(self._branch())
            closed |= self._closed_groups
            symbol, width = self._peek()
            if symbol != "|":
                break
            self._index += width
        self._closed_groups = closed
        return _alternatives(branches)

    def _peek(self) -> tuple[str, int]:
        """The next symbol as extended syntax spells it, and its width in the pattern."""
        symbol = self._pattern[self._index : self._index + 1]
        if symbol == "\\":
            symbol = self._pattern[self._index : self._index + 2]
            if len(symbol) == 1:
                raise GrepError("the pattern ends in a backslash")
        width = len(symbol)
        if symbol and not self._extended and symbol[-1] in _REVERSED_IN_BASIC:
            symbol = symbol[-1] if width == 2 else "\\" + symbol
        return symbol, width

    def _branch(self) -> Code:
        code: Code = []
        operand: Code = []  # What a repeat would apply to.
        start = self._index
        has_operand = False
        while True:
            symbol, width = self._peek()
            if symbol in ("", "|") or (symbol == ")" and self._depth > 0):
                return code + operand
            starts_branch = self._index == start
            self._index += width
            bounds = None
            if self._extended or has_operand:
                bounds = self._interval(has_operand) if symbol == "{" else _BOUNDS.get(symbol)
            if bounds:
                operand = _repeated(operand, *bounds)
                continue
            code += operand
            contexts = self._anchor(symbol, starts_branch)
            if contexts:
                operand = [(ASSERT, contexts)]
            else:
                operand = self._atom(symbol)
                has_operand = True

    def _anchor(self, symbol: str, starts_branch: bool) -> int | None:
        if symbol == "^" and (self._extended or starts_branch):
            return LINE_START
        if symbol == "$" and (self._extended or self._peek()[0] in ("", "|", ")")):
            return LINE_END
        return ESCAPED_ANCHORS.get(symbol[1:])

    def _atom(self, symbol: str) -> Code:
        if symbol == "(":
            return self._group()
        if symbol == ")" and not self._extended:
            raise GrepError("\\) closes no group")
        if symbol == "[":
            return [(BYTE, self._bracket())]
        if symbol == ".":
            return [(BYTE, ANY)]
        char = symbol[-1]
        if len(symbol) == 2:
            if char in ESCAPED_SETS:
                return [(BYTE, ESCAPED_SETS[char])]
            if char in "123456789":
                if int(char) not in self._closed_groups:
                    raise GrepError(f"{symbol} refers to no group")
                return [(SAME, int(char))]
        members = 1 << ord(char)
        return [(BYTE, with_both_cases(members) if self._ignore_case else members)]

    def _group(self) -> Code:
        self._groups += 1
        number = self._groups
        self._depth += 1
        code = self.alternation()
        self._depth -= 1
        symbol, width = self._peek()
        if symbol != ")":
            raise GrepError("a group is not closed")
        self._index += width
        self._closed_groups.add(number)
        return [(MARK, 2 * number), *code, (MARK, 2 * number + 1)]

    def _interval(self, has_operand: bool) -> tuple[int, int | None] | None:
        """The bounds after a brace. In extended syntax, a brace that starts none is a character."""
        closing = "}" if self._extended else "\\}"
        end = self._pattern.find(closing, self._index)
        inside = self._pattern[self._index : end]
        if end < 0 or not set(inside) <= set("0123456789,"):
            if self._extended:
                return None
            raise GrepError("an interval is not closed, or holds more than numbers")
        lower, comma, upper = inside.partition(",")
        if not comma:
            upper = lower
        is_valid = bool(inside) and "," not in upper
        least = _count(lower) or 0
        most = _count(upper) if is_valid else None
        if not is_valid or (most is not None and most < least):
            if not has_operand:
                return None
            raise GrepError(f"{{{inside}}} is not an interval")
        self._index = end + len(closing)
        return least, most

    def _bracket(self) -> int:
        inverted = self._pattern.startswith("^", self._index)
        if inverted:
            self._index += 1
        members = self._bracket_term()
        while not self._pattern.startswith("]", self._index):
            if self._at_range_dash():
                raise GrepError("a range has no start")
            members |= self._bracket_term()
        self._index += 1
        if self._ignore_case:
            members = with_both_cases(members)
        return ANY & ~members if inverted else members

    def _bracket_term(self) -> int:
        """A character, a range, or a class."""
        kind, first = self._bracket_element()
        if kind == ":":
            if first not in CLASSES:
                raise GrepError(f"there is no class [:{first}:]")
            return CLASSES[first]
        last = first
        if kind != "=" and self._at_range_dash():
            self._index += 1
            kind, last = self._bracket_element()
            if kind in (":", "=") or last < first:
                raise GrepError(f"{first}-{last} is not a range")
        return byte_range(first, last)

    def _at_range_dash(self) -> bool:
        ahead = self._pattern[self._index : self._index + 2]
        return ahead.startswith("-") and ahead != "-]"

    def _bracket_element(self) -> tuple[str, str]:
        """A character, or the name in `[:name:]`, `[.name.]` or `[=name=]` after its mark."""
        if self._index >= len(self._pattern):
            raise GrepError("a bracket is not closed")
        if not self._pattern.startswith(("[:", "[.", "[="), self._index):
            self._index += 1
            return "", self._pattern[self._index - 1]
        kind = self._pattern[self._index + 1]
        end = self._pattern.find(kind + "]", self._index + 2)
        if end < 0:
            raise GrepError(f"[{kind} is not closed")
        name = self._pattern[self._index + 2 : end]
        if kind != ":" and len(name) != 1:
            raise GrepError(f"[{kind}{name}{kind}] is not a character")
        self._index = end + 2
        return kind, name


def _count(digits: str) -> int | None:
    if not digits:
        return None
    significant = digits.lstrip("0") or "0"
    if len(significant) > len(str(MAX_REPEATS)) or int(significant) > MAX_REPEATS:
        raise GrepError(f"an interval cannot go beyond {MAX_REPEATS}")
    return int(significant)


def _alternatives(branches: list[Code]) -> Code:
    code = branches[-1]
    for branch in reversed(branches[:-1]):
        code = [(FORK, len(branch) + 1), *branch, (JUMP, len(code)), *code]
    return code


def _repeated(operand: Code, least: int, most: int | None) -> Code:
    size = len(operand)
    if (size + 1) * (most or least) > MAX_INSTRUCTIONS:
        raise GrepError("the pattern is too big")
    code = operand * least
    if most is None:
        if least == 0:
            code = [(FORK, size + 1), *operand]
        code.append((FORK, -size - 1))
        return code
    for remaining in range(most - least, 0, -1):
        code.append((FORK, remaining * (size + 1) - 1))
        code += operand
    return code


def _drop_unused_marks(code: Code) -> int:
    """Keep only the marks that a back-reference reads, and return how many slots they need."""
    used = {group for operation, group in code if operation == SAME}
    for address, (operation, slot) in enumerate(code):
        if operation == MARK and slot // 2 not in used:
            code[address] = (JUMP, 0)
    return 2 * max(used, default=0) + 2


def _first_bytes(code: Code) -> int | None:
    members = 0
    seen = set()
    pending = [0]
    while pending:
        address = pending.pop()
        if address in seen:
            continue
        seen.add(address)
        operation, operand = code[address]
        if operation == MATCH:
            return None
        if operation == BYTE:
            members |= operand
            continue
        if operation in (FORK, JUMP):
            pending.append(address + 1 + operand)
        if operation != JUMP:
            pending.append(address + 1)
    return members
