"""Reads a command line for the interpreter, script or module that it names, and for mistakes."""

import os
import re
import sys
from collections.abc import Sequence

_INTERPRETER = re.compile(r"(python|pypy)[\d.]*[dtw]?(\.exe)?|py(\.exe)?", re.IGNORECASE)


def interpreter_of(command: Sequence[str]) -> tuple[str, ...]:
    """The words that start the command's Python, such as `uv run python`; else our own Python."""
    words = tuple(command[: _parse(command)[0]])
    return words or (sys.executable,)


def script_of(command: Sequence[str]) -> str | None:
    end, option, target = _parse(command)
    if end:
        return None if option else target
    return command[0] if command and command[0].endswith(".py") else None


def module_of(command: Sequence[str]) -> str | None:
    _, option, target = _parse(command)
    return target if option == "m" else None


def why_not_started(program: str, error: Exception) -> str:
    """The message for a command that the system refused, with the likely way out."""
    if not program:
        return "Cannot run the command: its first word is empty, as from a variable with no value."
    missing = isinstance(error, FileNotFoundError)
    cause = "no such command" if missing else getattr(error, "strerror", None) or error
    if missing and re.match(r"\w+=", program):
        advice = " No shell reads the command, so set variables before `cbre`."
    elif missing and " " in program and not os.path.dirname(program.partition(" ")[0]):
        advice = " Give the command's words without quotes around them all."
    elif program.endswith(".py"):
        advice = " Put `python`, or `python -m pytest`, before a Python file."
    elif missing and not os.path.dirname(program):
        advice = " Check its spelling, and that the project's virtual environment is active."
    else:
        advice = ""
    return f"Cannot run {program!r}: {cause}.{advice}"


def _parse(command: Sequence[str]) -> tuple[int, str, str | None]:
    """Where the interpreter's own options end; then `m`, `c` or nothing; and what it runs."""
    names = (os.path.basename(word) for word in command)
    position = next((i + 1 for i, name in enumerate(names) if _INTERPRETER.fullmatch(name)), 0)
    while 0 < position < len(command):
        word = command[position]
        if not word.startswith("-") or word == "-":
            return position, "", word
        if found := re.fullmatch(r"-[a-zA-Z]*?([cmWX])(.*)", word, re.DOTALL):
            option, value = found.groups()
            if option in "cm":
                return position, option, value or next(iter(command[position + 1 :]), None)
            position += not value
        position += 1
    return min(position, len(command)), "", None
