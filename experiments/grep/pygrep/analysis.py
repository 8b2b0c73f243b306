"""`dfaanalyze`: turns a postfix pattern into positions, and finds which can follow which.

A position is an operand of the pattern. This is the construction of McNaughton, Yamada and
Glushkov, with one addition: anchors match no byte, so they are taken out again, and each way
that led through one keeps its demand on the context.
"""

from dataclasses import dataclass

from .characters import ANY, ANYWHERE, CONTEXT, LETTER, OTHER, SIDES
from .tokens import ANCHOR, BACKREF, BYTES, CONCAT, EMPTY, OPTIONAL, OR, PLUS, STAR, Token

# The first two positions stand for the start and the end of a match.
START, ACCEPT = 0, 1

# Positions that can come next, each with the contexts in which it can.
Ways = dict[int, int]


@dataclass(slots=True)
class Positions:
    members: list[int]  # The bytes that each position matches.
    follows: list[Ways]
    is_exact: bool = True  # If not, the positions match more lines than the pattern does.
    sees_words: bool = False  # Whether any way tells a letter before it from another byte.


@dataclass(slots=True)
class _Part:
    """A subexpression: whether it can match nothing, and where its matches begin and end."""

    nullable: bool
    first: list[int]
    last: list[int]


def dfaanalyze(postfix: list[Token]) -> Positions:
    positions = Positions([0, 0], [{}, {}])
    members, follows = positions.members, positions.follows
    anchors: dict[int, int] = {}
    stack: list[_Part] = []
    for token in postfix:
        if token.kind in (BYTES, ANCHOR, BACKREF):
            position = len(members)
            part = _Part(False, [position], [position])
            follows.append({})
            if token.kind == BYTES:
                members.append(token.members)
            elif token.kind == ANCHOR:
                members.append(0)
                anchors[position] = token.members
            else:  # No DFA can match a back-reference, so it is widened to `.*`.
                members.append(ANY)
                follows[position][position] = ANYWHERE
                part.nullable = True
                positions.is_exact = False
            stack.append(part)
        elif token.kind == CONCAT:
            right = stack.pop()
            _concatenate(stack[-1], right, follows)
        elif token.kind == OR:
            right = stack.pop()
            left = stack[-1]
            left.nullable = left.nullable or right.nullable
            left.first += right.first
            left.last += right.last
        elif token.kind == EMPTY:
            stack.append(_Part(True, [], []))
        else:
            part = stack[-1]
            if token.kind in (STAR, PLUS):
                _link(part.last, part.first, follows)
            if token.kind in (STAR, OPTIONAL):
                part.nullable = True

    whole = stack.pop()
    _concatenate(whole, _Part(False, [ACCEPT], [ACCEPT]), follows)
    _link([START], whole.first, follows)
    if anchors:
        _remove_anchors(positions, anchors)
    return positions


def _concatenate(left: _Part, right: _Part, follows: list[Ways]) -> None:
    """Extend `left` by `right`."""
    _link(left.last, right.first, follows)
    if left.nullable:
        left.first += right.first
    if right.nullable:
        right.last += left.last
    left.last = right.last
    left.nullable = left.nullable and right.nullable


def _link(sources: list[int], targets: list[int], follows: list[Ways]) -> None:
    for source in sources:
        for target in targets:
            follows[source][target] = ANYWHERE


def _remove_anchors(positions: Positions, anchors: dict[int, int]) -> None:
    for position, ways in enumerate(positions.follows):
        if position in anchors or anchors.keys().isdisjoint(ways):
            continue
        direct = _ways_past_anchors(ways, positions.follows, anchors)
        positions.follows[position] = direct
        if any(map(_tells_letters_apart, direct.values())):
            positions.sees_words = True


def _ways_past_anchors(ways: Ways, follows: list[Ways], anchors: dict[int, int]) -> Ways:
    """Anchors in a row must all hold; of two ways to one position, either will do."""
    reached: Ways = {}
    pending = list(ways.items())
    while pending:
        position, contexts = pending.pop()
        known = reached.get(position, 0)
        if not contexts & ~known:
            continue
        reached[position] = known | contexts
        if position in anchors:
            narrowed = contexts & anchors[position]
            pending.extend((target, narrowed) for target in follows[position])
    return {position: contexts for position, contexts in reached.items() if position not in anchors}


def _tells_letters_apart(contexts: int) -> bool:
    for after in SIDES:
        after_letter = contexts & CONTEXT[LETTER][after]
        after_other = contexts & CONTEXT[OTHER][after]
        if bool(after_letter) != bool(after_other):
            return True
    return False
