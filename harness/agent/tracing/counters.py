"""A call counter for each function, in memory that outlives the process."""

from __future__ import annotations

import mmap
import sys
from array import array

from .journal import Journal

# The counters are doubles, which are exact up to 2⁵³. Unlike an integer, a positive double
# always shows in one particular byte, the one with its exponent, so a scan reads only those.
_EXPONENT_BYTE = 7 if sys.byteorder == "little" else 0
_ONE_IF_SET = bytes([0] + [1] * 255)


class Counters:
    def __init__(self, journal: Journal, size: int) -> None:
        self._memory = journal.memory("counts", 8 * max(size, 1))
        self.values = memoryview(self._memory).cast("d")

    def take(self) -> bytes:
        return take_counts(self._memory, self.values)


def take_counts(memory: mmap.mmap | bytearray, values: memoryview[float]) -> bytes:
    """Reset the counters that are set, and return them as the payload of a COUNTS event."""
    find = memory[_EXPONENT_BYTE::8].translate(_ONE_IF_SET).find
    taken = array("Q")
    append = taken.append
    number = find(1)
    while number >= 0:
        count = values[number]
        values[number] -= count  # Another thread may have counted since the line above.
        append(number)
        append(int(count))
        number = find(1, number + 1)
    return taken.tobytes()
