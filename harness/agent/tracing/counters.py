"""A call counter for each function, in memory that outlives the process."""

from __future__ import annotations

import mmap
import sys
from itertools import accumulate, count
from operator import add, itemgetter
from struct import pack

# The counters are doubles, which are exact up to 2⁵³. Unlike an integer, a positive double
# always shows in one particular byte, the one with its exponent, so a scan reads only those.
_EXPONENT_BYTE = 7 if sys.byteorder == "little" else 0
_ONE_IF_SET = bytes([0] + [1] * 255)


class Counters:
    def __init__(self, memory: mmap.mmap) -> None:
        self._memory = memory
        self._zeros = bytes(len(memory))
        self.values = memoryview(memory).cast("d")

    def take(self) -> bytes:
        """Reset the counters, and return what they had as the payload of a COUNTS event."""
        # No call or jump between these two, so no other thread can count in between.
        counters = self._memory[:]
        self._memory[:] = self._zeros
        return b"" if counters == self._zeros else pack_counts(counters)


def pack_counts(counters: bytes) -> bytes:
    """The numbers of the counters that are set, and then their values. No loop is in Python."""
    gaps = counters[_EXPONENT_BYTE::8].translate(_ONE_IF_SET).split(b"\1")
    del gaps[-1]
    numbers = [*map(add, accumulate(map(len, gaps)), count())]
    if not numbers:
        return b""
    # The extra item makes `itemgetter` return a tuple, however few the numbers are.
    values = itemgetter(0, *numbers)(memoryview(counters).cast("d"))[1:]
    return pack(f"={len(numbers)}I{len(numbers)}d", *numbers, *values)
