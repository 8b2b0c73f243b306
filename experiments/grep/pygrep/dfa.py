"""A DFA whose states and transitions are built when the text first needs them."""

from .analysis import ACCEPT, START, Positions, Ways
from .characters import CONTEXT, EDGE, OTHER, SIDE_OF_BYTE

MAX_STATES = 10_000


class _State:
    """The positions that can match next, and what kind of byte came last."""

    __slots__ = ("before", "transitions", "ways")

    def __init__(self, ways: Ways, before: int) -> None:
        self.ways = ways
        self.before = before
        self.transitions: dict[int, _State] = {}


class Dfa:
    def __init__(self, positions: Positions) -> None:
        self._positions = positions
        self._initial = _State(positions.follows[START], EDGE)
        self._matched = _State({}, EDGE)
        self._states: dict[tuple[frozenset[tuple[int, int]], int], _State] = {}

    def search(self, line: bytes) -> bool:
        """Whether some part of `line` matches."""
        state, matched = self._initial, self._matched
        for byte in line:
            state = state.transitions.get(byte) or self._build_transition(state, byte)
            if state is matched:
                return True
        return bool(state.ways.get(ACCEPT, 0) & CONTEXT[state.before][EDGE])

    def _build_transition(self, state: _State, byte: int) -> _State:
        positions, side = self._positions, SIDE_OF_BYTE[byte]
        context = CONTEXT[state.before][side]
        if state.ways.get(ACCEPT, 0) & context:
            state.transitions[byte] = self._matched
            return self._matched

        ways = positions.follows[START].copy()  # A match can start at any byte.
        for position, contexts in state.ways.items():
            if contexts & context and positions.members[position] >> byte & 1:
                for target, demanded in positions.follows[position].items():
                    ways[target] = ways.get(target, 0) | demanded
        before = side if positions.sees_words else OTHER
        key = frozenset(ways.items()), before
        successor = self._states.get(key)
        if successor is None:
            if len(self._states) == MAX_STATES:
                self._states.clear()
                self._initial.transitions.clear()
            successor = self._states[key] = _State(ways, before)
        state.transitions[byte] = successor
        return successor
