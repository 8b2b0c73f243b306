"""A fault is one replacement of bytes in one file."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from .operators.base import Edit
from .sites import Statement
from .source import Source, Span

_WORD = re.compile(rb"""[\w\x80-\xff"']""")


class ConflictError(ValueError):
    """The faults cannot be applied together, or not to this source."""


@dataclass(frozen=True, slots=True)
class Fault:
    """`reach` is a range of lines: a run that starts no statement there is not affected."""

    id: str
    function: str
    file: str
    line: int
    operator: str
    diff: str = field(repr=False)
    reach: tuple[int, int]
    span: Span = field(repr=False)
    original: bytes = field(repr=False)
    replacement: bytes = field(repr=False)

    def overlaps(self, other: "Fault") -> bool:
        """Whether both change the same text. Edits that touch count too: their tokens may fuse."""
        (start, end), (other_start, other_end) = self.span, other.span
        return self.file == other.file and start <= other_end and other_start <= end


def make_fault(statement: Statement, place: str, operator: str, edit: Edit) -> Fault:
    """`place` tells the site from all others of the function, without using its position."""
    function, source = statement.function.name, statement.source
    edit = _kept_apart(source, edit)
    identity = f"{function} {place} {operator} ".encode(errors="backslashreplace")
    line, diff = _diff(source, edit)
    start, end = source.file_offset(edit.start), source.file_offset(edit.end)
    return Fault(
        id=digest(identity + edit.text),
        function=function,
        file=source.file.path,
        line=line,
        operator=operator,
        diff=diff,
        reach=statement.lines,
        span=(start, end),
        original=source.file.data[start:end],
        replacement=source.encode(edit.text),
    )


def digest(code: bytes) -> str:
    """A short hash that is blind to indentation and line ends."""
    return hashlib.blake2b(b"".join(code.split()), digest_size=6).hexdigest()


def splice(data: bytes, faults: Iterable[Fault]) -> bytes:
    """One file's `data` with `faults` in it."""
    ordered = sorted(set(faults), key=lambda fault: (fault.span, fault.id))
    for first, second in pairwise(ordered):
        if first.overlaps(second):
            raise ConflictError(
                f"Faults {first.id} and {second.id} change the same text "
                f"({second.file}, line {second.line}), so no version can have both."
            )
    pieces, position = [], 0
    for fault in ordered:
        start, end = fault.span
        if data[start:end] != fault.original:
            raise ConflictError(f"{fault.file} has changed since fault {fault.id} was found.")
        pieces += [data[position:start], fault.replacement]
        position = end
    return b"".join([*pieces, data[position:]])


def _kept_apart(source: Source, edit: Edit) -> Edit:
    """Add a space where the new text would fuse with its neighbour, as in `return-x`."""
    text = edit.text
    if edit.start and _WORD.match(source.text, edit.start - 1) and _WORD.match(text):
        text = b" " + text
    if _WORD.match(source.text, edit.end) and _WORD.match(text[-1:]):
        text += b" "
    return edit._replace(text=text)


def _diff(source: Source, edit: Edit) -> tuple[int, str]:
    """The first line that changes, and a unified diff with one line of context."""
    first = max(source.line_of(edit.start) - 1, 1)
    old = source.lines[first - 1 : source.line_of(edit.end - 1) + 1]
    offset, whole = source.line_start(first), b"".join(old)
    edited = whole[: edit.start - offset] + edit.text + whole[edit.end - offset :]
    new = edited.splitlines(keepends=True)
    changed = [index for index, line in enumerate(old) if [line] != new[index : index + 1]]
    low, high = changed[0], changed[-1] + 1
    before, after = old[max(low - 1, 0) : low], old[high : high + 1]
    top, shared = first + low - len(before), len(before) + len(after)
    path = source.file.path
    rows = [
        f"--- a/{path}\n+++ b/{path}\n",
        f"@@ -{top},{shared + high - low} +{top},{shared + len(new[low:high])} @@\n",
    ]
    for sign, lines in (" ", before), ("-", old[low:high]), ("+", new[low:high]), (" ", after):
        for line in lines:
            ending = "" if line.endswith((b"\n", b"\r")) else "\n\\ No newline at end of file\n"
            rows.append(sign + line.decode() + ending)
    return first + low, "".join(rows)
