"""Finds a literal that every match of a pattern must contain."""

from dataclasses import dataclass

from .tokens import ANCHOR, BACKREF, BYTES, CONCAT, EMPTY, OR, PLUS, Token


@dataclass(slots=True)
class Must:
    """What all matches of a subexpression have in common."""

    prefix: bytes = b""
    suffix: bytes = b""
    inner: bytes = b""  # The longest literal known to lie somewhere in each.
    is_whole: bool = False  # The subexpression matches `inner`, anywhere, and nothing else.


def required_literal(postfix: list[Token]) -> Must:
    stack: list[Must] = []
    for token in postfix:
        if token.literal or token.kind == EMPTY:
            stack.append(Must(token.literal, token.literal, token.literal, True))
        elif token.kind == CONCAT:
            right = stack.pop()
            stack[-1] = _in_sequence(stack[-1], right)
        elif token.kind in (BYTES, ANCHOR, BACKREF):
            stack.append(Must())
        elif token.kind == OR:
            right = stack.pop()
            stack[-1] = _in_either(stack[-1], right)
        elif token.kind == PLUS:
            stack[-1].is_whole = False
        else:
            stack[-1] = Must()
    return stack.pop()


def _in_sequence(left: Must, right: Must) -> Must:
    seam = left.suffix + right.prefix
    if left.is_whole and right.is_whole:
        return Must(seam, seam, seam, True)
    prefix = seam if left.is_whole else left.prefix
    suffix = seam if right.is_whole else right.suffix
    return Must(prefix, suffix, max(left.inner, right.inner, seam, key=len))


def _in_either(left: Must, right: Must) -> Must:
    prefix = _shared_start(left.prefix, right.prefix)
    suffix = _shared_start(left.suffix[::-1], right.suffix[::-1])[::-1]
    return Must(prefix, suffix, max(prefix, suffix, key=len))


def _shared_start(one: bytes, other: bytes) -> bytes:
    while not other.startswith(one):
        one = one[:-1]
    return one
