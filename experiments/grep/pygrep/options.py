"""Reads the command line. Options may be clustered, and may follow the operands."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

from .errors import GrepError

USAGE = "usage: pygrep [-E | -F | -G] [-cinvwx] {PATTERN | -e PATTERN...} [FILE...]"

_LONG = {
    "--extended-regexp": "E",
    "--fixed-strings": "F",
    "--basic-regexp": "G",
    "--regexp": "e",
    "--count": "c",
    "--ignore-case": "i",
    "--line-number": "n",
    "--invert-match": "v",
    "--word-regexp": "w",
    "--line-regexp": "x",
}


@dataclass(slots=True)
class Options:
    patterns: list[str]  # Each character stands for one byte.
    files: list[str]
    extended: bool
    fixed: bool
    count: bool
    ignore_case: bool
    line_numbers: bool
    invert: bool
    whole_words: bool
    whole_lines: bool


def parse_options(args: list[str]) -> Options:
    flags: set[str] = set()
    patterns: list[str] = []
    operands: list[str] = []
    words = iter(args)
    for word in words:
        if word == "--":
            operands.extend(words)
        elif word.startswith("--"):
            name, equals, value = word.partition("=")
            letter = _LONG.get(name)
            if letter is None or (equals and letter != "e"):
                raise GrepError(f"unknown option {word}\n{USAGE}")
            if letter == "e":
                patterns.append(value if equals else _argument(name, words))
            flags.add(letter)
        elif word.startswith("-") and word != "-":
            letters, takes_pattern, value = word[1:].partition("e")
            if unknown := letters.lstrip("EFGcinvwx"):
                raise GrepError(f"unknown option -{unknown[0]}\n{USAGE}")
            if takes_pattern:
                patterns.append(value or _argument("-e", words))
            flags.update(letters)
        else:
            operands.append(word)

    if len(flags.intersection("EFG")) > 1:
        raise GrepError("only one of -E, -F and -G can be given")
    if not patterns:
        if not operands:
            raise GrepError(f"no pattern given\n{USAGE}")
        patterns.append(operands.pop(0))
    return Options(
        patterns=os.fsencode("\n".join(patterns)).decode("latin-1").split("\n"),
        files=operands,
        extended="E" in flags,
        fixed="F" in flags,
        count="c" in flags,
        ignore_case="i" in flags,
        line_numbers="n" in flags,
        invert="v" in flags,
        whole_words="w" in flags and "x" not in flags,
        whole_lines="x" in flags,
    )


def _argument(option: str, words: Iterator[str]) -> str:
    value = next(words, None)
    if value is None:
        raise GrepError(f"{option} needs a pattern\n{USAGE}")
    return value
