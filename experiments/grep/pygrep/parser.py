"""Parses a pattern into postfix order, with its intervals written out.

alternation = branch { OR branch }
branch      = closure { closure }
closure     = atom { STAR | PLUS | OPTIONAL | INTERVAL }
atom        = BYTES | ANCHOR | BACKREF | OPEN alternation CLOSE | nothing
"""

from .characters import LINE_END, LINE_START
from .errors import GrepError
from .lexer import Lexer
from .tokens import (
    ANCHOR,
    BACKREF,
    BYTES,
    CLOSE,
    CONCAT,
    EMPTY,
    END,
    INTERVAL,
    OPEN,
    OPTIONAL,
    OR,
    PLUS,
    STAR,
    Token,
)

MAX_TOKENS = 1_000_000


def parse(lexer: Lexer, whole_lines: bool) -> list[Token]:
    postfix = _Parser(lexer).alternation()
    if whole_lines:
        start, end, concat = Token(ANCHOR, LINE_START), Token(ANCHOR, LINE_END), Token(CONCAT)
        return [start, *postfix, concat, end, concat]
    return postfix


class _Parser:
    def __init__(self, lexer: Lexer) -> None:
        self._lex = lexer.lex
        self._token = self._lex()

    def alternation(self) -> list[Token]:
        postfix = self._branch()
        while self._token.kind == OR:
            self._token = self._lex()
            postfix += self._branch()
            postfix.append(Token(OR))
        return postfix

    def _branch(self) -> list[Token]:
        postfix = self._closure()
        while self._token.kind not in (OR, CLOSE, END):
            postfix += self._closure()
            postfix.append(Token(CONCAT))
        return postfix

    def _closure(self) -> list[Token]:
        postfix = self._atom()
        while (token := self._token).kind in (STAR, PLUS, OPTIONAL, INTERVAL):
            if token.kind == INTERVAL:
                postfix = _written_out(postfix, token.least, token.most)
            else:
                postfix.append(token)
            self._token = self._lex()
        return postfix

    def _atom(self) -> list[Token]:
        if self._token.kind in (BYTES, ANCHOR, BACKREF):
            postfix = [self._token]
        elif self._token.kind == OPEN:
            self._token = self._lex()
            postfix = self.alternation()
            if self._token.kind != CLOSE:
                raise GrepError("a group is not closed")
        else:
            return [Token(EMPTY)]
        self._token = self._lex()
        return postfix


def _written_out(operand: list[Token], least: int, most: int | None) -> list[Token]:
    """`aa(a(a)?)?` for `a{2,4}`, and `aaa*` for `a{2,}`."""
    if (len(operand) + 2) * (most or least) > MAX_TOKENS:
        raise GrepError("the pattern is too big")
    concat, optional = Token(CONCAT), Token(OPTIONAL)
    postfix = [Token(EMPTY), *[*operand, concat] * least]
    if most is None:
        postfix += [*operand, Token(STAR), concat]
    elif most > least:
        postfix += operand * (most - least) + [optional, concat] * (most - least)
    return postfix
