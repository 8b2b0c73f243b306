"""Decides whether a line matches, by the cheapest means that can."""

from . import backtracker
from .analysis import dfaanalyze
from .characters import AFTER_NO_LETTER, BEFORE_NO_LETTER, context_at
from .compiler import regex_compile
from .dfa import Dfa
from .lexer import Lexer
from .musts import required_literal
from .options import Options
from .parser import parse


class RegexMatcher:
    def __init__(self, options: Options) -> None:
        self._program = regex_compile(options)
        lexer = Lexer("\n".join(options.patterns), options.extended, options.ignore_case)
        postfix = parse(lexer, options.whole_lines)
        positions = dfaanalyze(postfix)
        self._dfa = Dfa(positions)
        self._must = required_literal(postfix)
        self._ignore_case = options.ignore_case
        self._needs_backtracker = options.whole_words or not positions.is_exact

    def matches(self, line: bytes) -> bool:
        if self._must.inner not in (line.lower() if self._ignore_case else line):
            return False
        if not self._must.is_whole and not self._dfa.search(line):
            return False
        return not self._needs_backtracker or backtracker.search(self._program, line)


class FixedMatcher:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._strings = [pattern.encode("latin-1") for pattern in options.patterns]
        if options.ignore_case:
            self._strings = [string.lower() for string in self._strings]

    def matches(self, line: bytes) -> bool:
        if self._options.ignore_case:
            line = line.lower()
        if self._options.whole_lines:
            return line in self._strings
        if self._options.whole_words:
            return any(_occurs_as_word(string, line) for string in self._strings)
        return any(string in line for string in self._strings)


Matcher = RegexMatcher | FixedMatcher


def make_matcher(options: Options) -> Matcher:
    return FixedMatcher(options) if options.fixed else RegexMatcher(options)


def _occurs_as_word(string: bytes, line: bytes) -> bool:
    start = line.find(string)
    while start >= 0:
        is_free_before = context_at(line, start) & AFTER_NO_LETTER
        if is_free_before and context_at(line, start + len(string)) & BEFORE_NO_LETTER:
            return True
        start = line.find(string, start + 1)
    return False
