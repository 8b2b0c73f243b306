"""Random lines of the kinds of text that people search."""

from collections.abc import Callable
from random import Random

_THINGS = ("cache", "disk", "file", "index", "job", "queue", "request", "server", "session", "user")
_ACTIONS = ("open", "close", "read", "write", "load", "retry", "start", "stop", "update", "parse")
_EVENTS = ("started", "stopped", "failed", "timed out", "not found", "is full", "reloaded")
_LEVELS = ("INFO", "INFO", "INFO", "DEBUG", "DEBUG", "WARNING", "ERROR")
_NOUNS = ("river", "garden", "letter", "train", "winter", "market", "road", "book", "rain", "town")
_ADJECTIVES = ("old", "quiet", "little", "green", "long", "cold", "narrow", "good")
_VERBS = ("follows", "passes", "reaches", "hides", "crossed", "filled", "needs", "kept")
_STATES = ("open", "paid", "unpaid", "shipped", "returned")


def _address(rng: Random) -> str:
    return f"192.0.2.{rng.randint(1, 254)}"


def _log_line(rng: Random) -> str:
    time = f"{rng.randrange(24):02}:{rng.randrange(60):02}:{rng.randrange(60):02}"
    detail = rng.choice(("", f" in {rng.randint(1, 900)} ms", f" from {_address(rng)}"))
    return f"{time} {rng.choice(_LEVELS)} [{rng.choice(_THINGS)}] {rng.choice(_EVENTS)}{detail}"


def _code_line(rng: Random) -> str:
    thing, other = rng.sample(_THINGS, 2)
    action, number = rng.choice(_ACTIONS), rng.randrange(100)
    return rng.choice(
        (
            f"def {action}_{thing}(self, {other}):",
            f"class {thing.title()}{rng.choice(('Error', 'Pool', 'Reader'))}:",
            f"import {thing}",
            f"    {thing} = {other}.{action}({number})",
            f"    if {thing}_count > {number}:",
            f"        return {thing}s[{other}]",
            f"    {thing}_size = {thing}_size * 2 + {number}",
            f"    # TODO: {action} the {thing}",
        )
    )


def _prose_line(rng: Random) -> str:
    first, second = rng.sample(_NOUNS, 2)
    words = [rng.choice(("The", "A", "That")), rng.choice(_ADJECTIVES), first]
    words += [rng.choice(_VERBS), rng.choice(("the", "a", "another")), second]
    if rng.random() < 0.15:  # A slip of the pen.
        doubled = rng.randrange(1, len(words))
        words.insert(doubled, words[doubled])
    return " ".join(words) + rng.choice((".", ".", ",", "?", "s."))


def _settings_line(rng: Random) -> str:
    thing, action = rng.choice(_THINGS), rng.choice(_ACTIONS)
    return rng.choice(
        (
            "",
            f"[{thing}]",
            f"# {action.title()} the {thing} first",
            f"{thing}_limit = {rng.choice((8, 64, 100, 1024, 8080))}",
            f"{action} = {rng.choice(('yes', 'no', 'auto'))}",
            f"{thing}_path = /var/{thing}/{action}.db",
            f"host = {_address(rng)}",
        )
    )


def _table_line(rng: Random) -> str:
    date = f"20{rng.randint(20, 25)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
    price = f"{rng.randint(1, 400)}.{rng.choice(('00', '50', '99'))}"
    return f"{rng.randint(1000, 9999)},{date},{rng.choice(_NOUNS)},{price},{rng.choice(_STATES)}"


LINES: dict[str, Callable[[Random], str]] = {
    "log": _log_line,
    "code": _code_line,
    "prose": _prose_line,
    "settings": _settings_line,
    "table": _table_line,
}
