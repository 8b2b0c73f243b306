"""Random patterns of the kinds that people write, each with a line of text in mind."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from random import Random


@dataclass(frozen=True)
class Syntax:
    extended: bool

    def quote(self, text: str) -> str:
        special = ".[*^$\\+?(){|" if self.extended else ".[*^$\\"
        return "".join(f"\\{char}" if char in special else char for char in text)

    def spell(self, template: str, *texts: str) -> str:
        """`template`, which is in extended syntax, with a quoted text for each `%s`."""
        if not self.extended:
            template = "".join(f"\\{char}" if char in "(){}|+?" else char for char in template)
        return template % tuple(map(self.quote, texts))


def _runs(line: str) -> list[str]:
    """`line` cut into runs of letters, of digits, and of other characters."""
    return ["".join(run) for _, run in groupby(line, lambda c: (c.isalpha(), c.isdigit()))]


def _words(line: str) -> list[str]:
    return [run for run in _runs(line) if run.isalpha() and len(run) > 1] or ["port"]


def _excerpt(rng: Random, line: str) -> list[str]:
    runs = _runs(line.strip()) or ["port"]
    length = min(rng.randint(3, 5), len(runs))
    start = rng.randint(0, len(runs) - length)
    return runs[start : start + length]


def _word(rng: Random, line: str, syntax: Syntax) -> list[str]:
    return [rng.choice(_words(line))]


def _phrase(rng: Random, line: str, syntax: Syntax) -> list[str]:
    return [syntax.quote("".join(_excerpt(rng, line)))]


def _fixed(rng: Random, line: str, syntax: Syntax) -> list[str]:
    return ["".join(_excerpt(rng, line))]


def _whole_line(rng: Random, line: str, syntax: Syntax) -> list[str]:
    cut = rng.randint(0, len(line))
    return [rng.choice((syntax.quote(line), syntax.spell("%s.*", line[:cut])))]


def _several(rng: Random, line: str, syntax: Syntax) -> list[str]:
    others = rng.sample(("ERROR", "WARNING", "failed", "TODO", "import", "unpaid"), 2)
    return [rng.choice(_words(line)), *others[: rng.randint(1, 2)]]


def _anchored(rng: Random, line: str, syntax: Syntax) -> list[str]:
    runs, word = _runs(line.strip()) or [""], rng.choice(_words(line))
    template, text = rng.choice(
        (
            ("^%s", line[:3]),
            ("^ *%s", runs[0]),
            ("%s$", "".join(runs[-2:])),
            (r"\<%s\>", word),
            (r"\b%s", word),
        )
    )
    return [syntax.spell(template, text)]


def _comment(rng: Random, line: str, syntax: Syntax) -> list[str]:
    templates = "^#", "^$", r"^\s*#", "^[[:space:]]*$", "^(#|$)", r"^\s*(#|$)", "^[#;]"
    return [syntax.spell(rng.choice(templates))]


def _wildcard(rng: Random, line: str, syntax: Syntax) -> list[str]:
    words = _words(line)
    first, second = sorted(rng.choices(range(len(words)), k=2))
    if first != second:
        return [syntax.spell(rng.choice(("%s.*%s", "%s.+%s")), words[first], words[second])]
    word = words[first]
    return [syntax.spell(rng.choice(("%s.%s", "%s.*%s", "%s.?%s")), word[:2], word[3:])]


def _generalized(rng: Random, line: str, syntax: Syntax, counted: bool) -> str:
    """An excerpt in which numbers, and some words, give way to their classes."""
    runs = _excerpt(rng, line)
    loose = rng.choice([run for run in runs if run.isalnum()] or [""])
    pieces = []
    for run in runs:
        if run.isdigit():
            kind = rng.choice(("[0-9]", "[0-9]", "[[:digit:]]"))
        elif run == loose:
            own_case = "[a-z]" if run.islower() else "[A-Z]" if run.isupper() else "[A-Za-z]"
            kind = rng.choice((own_case, own_case, "[[:alpha:]]", r"\w", "[^ ,]"))
        else:
            pieces.append(syntax.quote(run))
            continue
        size = len(run)
        bounds = f"{{{size}}}", f"{{1,{size + 1}}}", f"{{{size},}}"
        pieces.append(syntax.spell(kind + rng.choice(bounds if counted else ("+", "+", "*"))))
    return "".join(pieces)


def _classes(rng: Random, line: str, syntax: Syntax) -> list[str]:
    return [_generalized(rng, line, syntax, counted=False)]


def _interval(rng: Random, line: str, syntax: Syntax) -> list[str]:
    return [_generalized(rng, line, syntax, counted=True)]


def _alternation(rng: Random, line: str, syntax: Syntax) -> list[str]:
    words = _several(rng, line, syntax)
    rng.shuffle(words)
    frame = rng.choice(("@", "@", "(@)", "(@)s?", r"\b(@)\b", "(^| )(@)"))
    return [syntax.spell(frame.replace("@", "|".join(["%s"] * len(words))), *words)]


def _shape(rng: Random, line: str, syntax: Syntax) -> list[str]:
    """An address, a time, a number, a name or a path, whatever the line holds."""
    templates = (
        r"([0-9]{1,3}\.){3}[0-9]{1,3}",
        "^(0[0-9]|1[0-2]):[0-5][0-9]",
        r"[0-9]+(\.[0-9]+)? ?ms",
        "[A-Za-z_][A-Za-z0-9_]* *=",
        r"(/[a-z]+)+\.[a-z]{2,4}$",
        r"\[[^]]+\]",
    )
    return [syntax.spell(rng.choice(templates))]


def _backreference(rng: Random, line: str, syntax: Syntax) -> list[str]:
    templates = r"\<([a-z]+) \1\>", r"([a-z])\1", r"(\w+) = \1", r"\b(\w{3,})\b.*\b\1\b"
    return [syntax.spell(rng.choice(templates))]


def _malformed(rng: Random, line: str, syntax: Syntax) -> list[str]:
    templates = "%s(", "[%s", "%s\\", "%s[:digit:]", "%s[9-0]", "%s{3,1}", "[[:%s:]]"
    return [syntax.spell(rng.choice(templates), rng.choice(_words(line)))]


# Each kind's maker, and how often that kind is written in extended syntax.
PATTERNS: dict[str, tuple[Callable[[Random, str, Syntax], list[str]], float]] = {
    "word": (_word, 0.05),
    "phrase": (_phrase, 0.1),
    "fixed": (_fixed, 0.0),
    "line": (_whole_line, 0.1),
    "several": (_several, 0.05),
    "anchored": (_anchored, 0.2),
    "comment": (_comment, 0.4),
    "wildcard": (_wildcard, 0.3),
    "class": (_classes, 0.6),
    "interval": (_interval, 0.8),
    "alternation": (_alternation, 0.75),
    "shape": (_shape, 0.9),
    "backreference": (_backreference, 0.5),
    "malformed": (_malformed, 0.5),
}
