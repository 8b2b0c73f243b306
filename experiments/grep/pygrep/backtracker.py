"""Runs a compiled program on a line, by trying every way through it."""

from .characters import context_at
from .instructions import ASSERT, BYTE, FORK, JUMP, MARK, MATCH, SAME, Program

UNSET = -1

# An address in the program, a place in the line, and the places in the slots.
_Thread = tuple[int, int, tuple[int, ...]]


def search(program: Program, line: bytes) -> bool:
    """Whether some part of `line` matches."""
    first, unset = program.first_bytes, (UNSET,) * program.slots
    if first is None:
        pending = [(0, start, unset) for start in range(len(line) + 1)]
    else:
        pending = [(0, start, unset) for start, byte in enumerate(line) if first >> byte & 1]
    pending.reverse()
    code, compared = program.code, line.lower() if program.ignore_case else line
    tried: set[_Thread] = set()  # No fork is taken twice, so a loop that matches nothing ends.
    while pending:
        address, place, slots = pending.pop()
        while True:
            operation, operand = code[address]
            address += 1
            if operation == BYTE:
                if place == len(line) or not operand >> line[place] & 1:
                    break
                place += 1
            elif operation == ASSERT:
                if not operand & context_at(line, place):
                    break
            elif operation == FORK:
                if (address, place, slots) in tried:
                    break
                tried.add((address, place, slots))
                pending.append((address + operand, place, slots))
            elif operation == JUMP:
                address += operand
            elif operation == MARK:
                slots = (*slots[:operand], place, *slots[operand + 1 :])
            elif operation == SAME:
                start, end = slots[2 * operand : 2 * operand + 2]
                if end == UNSET or not compared.startswith(compared[start:end], place):
                    break
                place += end - start
            elif operation == MATCH:
                return True
    return False
