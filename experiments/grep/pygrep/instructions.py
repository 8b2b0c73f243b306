"""The program that `regex_compile` writes and the backtracker runs.

An instruction is an operation and its operand. Jumps are relative to the next instruction, so
a piece of code can be copied or moved as it is.
"""

from dataclasses import dataclass

BYTE = "byte"  # Match one byte of this set.
ASSERT = "assert"  # Go on only in one of these contexts.
FORK = "fork"  # Go on both here and this far away.
JUMP = "jump"
MARK = "mark"  # Note the current place in this slot. Group n has slots 2n and 2n + 1.
SAME = "same"  # Match what this group matched.
MATCH = "match"

Code = list[tuple[str, int]]


@dataclass(slots=True)
class Program:
    code: Code
    first_bytes: int | None  # The bytes that a match can begin with; None if it may be empty.
    slots: int
    ignore_case: bool
