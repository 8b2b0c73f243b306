"""How functions, named `pkg.mod:Class.method`, are grouped into components."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from cbre.errors import InputError

LEVELS = ("function", "class", "module", "package")
ARROW = " -> "
"""Joins a caller and its callee into the name of their interface."""


def matches(name: str, pattern: str) -> bool:
    """Whether `pattern` is the name itself, or a glob that covers it."""
    return name == pattern or fnmatchcase(name, pattern)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near."""
    from difflib import get_close_matches

    near = get_close_matches(word, list(known), n=1)
    return f" Did you mean {near[0]!r}?" if near else ""


def component_suggestion(pattern: str, names: Sequence[str]) -> str:
    """Offer the name or glob for a bare function, module or file, else the nearest spelling."""
    dotted = pattern.removesuffix(".py").removesuffix("/__init__").replace("/", ".").strip(".")
    dotted = dotted.replace(".py:", ":")
    for word in dict.fromkeys([dotted, dotted.removeprefix("src.")]):
        for name in names:
            if name.endswith((f":{word}", f".{word}")) or name.lower() == word.lower():
                return f" Did you mean {name!r}?"
        if any(name.startswith((f"{word}:", f"{word}.")) for name in names):
            return f" Did you mean {word + '*'!r}?"
    return suggestion(pattern, names) or (f" A name looks like {names[0]!r}." if names else "")


def select(names: Sequence[str], patterns: Iterable[str]) -> list[str]:
    """The names that any pattern matches, in their order. Every pattern must match one."""
    chosen: set[str] = set()
    for pattern in patterns:
        found = [name for name in names if matches(name, pattern)]
        if not found:
            hint = component_suggestion(pattern, names)
            raise InputError(f"No component matches {pattern!r}.{hint}")
        chosen.update(found)
    return [name for name in names if name in chosen]


@dataclass(frozen=True)
class Grouping:
    """Named groups of globs come first, in order; `level` groups the remaining functions."""

    level: str = "function"
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.level not in LEVELS:
            raise InputError(f"level is {self.level!r}, but must be one of {', '.join(LEVELS)}")
        listed = {name: (g,) if isinstance(g, str) else tuple(g) for name, g in self.groups.items()}
        object.__setattr__(self, "groups", listed)

    def assign(self, functions: Sequence[str]) -> dict[str, str]:
        """The component of each function. A glob that matches no function is an error."""
        named: dict[str, str] = {}
        for name, patterns in self.groups.items():
            for function in select(functions, patterns):
                named.setdefault(function, name)
        modules = {function.partition(":")[0] for function in functions}
        packages = {module.rpartition(".")[0] for module in modules}
        return {f: named.get(f) or self._by_level(f, packages) for f in functions}

    def _by_level(self, function: str, packages: set[str]) -> str:
        module, colon, qualname = function.partition(":")
        if self.level == "function" or not colon:
            return function
        if self.level == "module":
            return module
        if self.level == "package":
            return module if module in packages else module.rpartition(".")[0] or module
        outermost = qualname.partition(".<locals>")[0]
        return f"{module}:{outermost.rpartition('.')[0] or outermost}"
