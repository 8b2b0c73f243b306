"""Reads the input, selects its lines and writes them out."""

import os
from collections.abc import Callable

from .errors import GrepError
from .matchers import Matcher, make_matcher
from .options import Options, parse_options

FOUND, NOT_FOUND, TROUBLE = 0, 1, 2


def grep(args: list[str], text: str) -> tuple[int, str]:
    """The exit status and the standard output of `grep ARGS` with `text` as its input."""
    status, output, _ = run(args, lambda: text.encode(errors="surrogateescape"))
    return status, output.decode(errors="surrogateescape")


def run(args: list[str], read_input: Callable[[], bytes]) -> tuple[int, bytes, list[str]]:
    """The exit status, the output and the error messages."""
    try:
        options = parse_options(args)
        matcher = make_matcher(options)
    except GrepError as error:
        return TROUBLE, b"", [str(error)]
    except RecursionError:
        return TROUBLE, b"", ["the pattern is nested too deeply"]
    matches_all = not (any(options.patterns) or options.whole_words or options.whole_lines)
    if matches_all and options.invert:
        return NOT_FOUND, b"", []  # GNU grep reads nothing then, and prints no count.

    status, output, errors = NOT_FOUND, [], []
    for name in options.files or ["-"]:
        try:
            text = read_input() if name == "-" else _read_file(name)
        except OSError as error:
            errors.append(f"{name}: {error.strerror}")
            continue
        selected = _select(text, matcher, options.invert)
        if selected:
            status = FOUND
        output.append(_format(selected, name, options))
    return TROUBLE if errors else status, b"".join(output), errors


def _read_file(name: str) -> bytes:
    with open(name, "rb") as file:
        return file.read()


def _select(text: bytes, matcher: Matcher, invert: bool) -> list[tuple[int, bytes]]:
    lines = text.split(b"\n")
    if not lines[-1]:
        lines.pop()
    return [(n, line) for n, line in enumerate(lines, 1) if matcher.matches(line) != invert]


def _format(selected: list[tuple[int, bytes]], name: str, options: Options) -> bytes:
    prefix = b""
    if len(options.files) > 1:
        prefix = os.fsencode("(standard input)" if name == "-" else name) + b":"
    if options.count:
        return b"%b%d\n" % (prefix, len(selected))
    if options.line_numbers:
        return b"".join([b"%b%d:%b\n" % (prefix, number, line) for number, line in selected])
    return b"".join([b"%b%b\n" % (prefix, line) for _, line in selected])
