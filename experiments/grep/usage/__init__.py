"""Inputs for the subdomains of `profile.csv`.

A subdomain is named `pattern/flags/text`, such as `word/i/log`: a kind of pattern from
`patterns.py`, the letters of the flags or `none`, and a kind of text from `texts.py`.
"""

from random import Random

from .patterns import PATTERNS, Syntax
from .texts import LINES

FLAGS = "cinvwx"
FEWEST_LINES, MOST_LINES = 3, 8

# How often the pattern is made from a line of the text, and not from a line that is absent.
SHARE_PRESENT = 0.8


def generate(rng: Random, subdomain: str) -> dict[str, list[list[str] | str]]:
    """The arguments of one call of `pygrep.grep`."""
    kind, flags, text_kind = _parse(subdomain)
    make_line = LINES[text_kind]
    lines = [make_line(rng) for _ in range(rng.randint(FEWEST_LINES, MOST_LINES))]
    wanted = rng.choice(lines) if rng.random() < SHARE_PRESENT else make_line(rng)
    if "i" in flags:
        wanted = wanted.lower()

    make_patterns, share_extended = PATTERNS[kind]
    syntax = Syntax(extended=rng.random() < share_extended)
    patterns = make_patterns(rng, wanted, syntax)
    letters = ("F" if kind == "fixed" else "E" if syntax.extended else "") + flags
    args = [f"-{letters}"] if letters and rng.random() < 0.5 else [f"-{f}" for f in letters]
    if len(patterns) == 1 and not patterns[0].startswith("-"):
        args += patterns
    else:
        args += [word for pattern in patterns for word in ("-e", pattern)]
    return {"args": [args, "".join(f"{line}\n" for line in lines)]}


def _parse(subdomain: str) -> tuple[str, str, str]:
    match subdomain.split("/"):
        case [kind, flags, text] if kind in PATTERNS and text in LINES:
            if flags == "none" or (flags and set(flags) <= set(FLAGS)):
                return kind, "" if flags == "none" else flags, text
    raise ValueError(
        f"subdomain {subdomain!r} is not pattern/flags/text, with a pattern from "
        f"{', '.join(PATTERNS)}; flags from {FLAGS}, or none; and a text from {', '.join(LINES)}"
    )
