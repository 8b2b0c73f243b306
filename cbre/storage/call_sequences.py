"""A run's calls in order, kept compressed until they are read."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import overload

import numpy as np
from numpy.typing import NDArray

from cbre.errors import InputError


class CallSequence(Sequence[str]):
    """The component of each call. With `parents` it is the call tree, so it shows returns too."""

    def __init__(self, packed: bytes, components: Mapping[int, str], *, cut: bool) -> None:
        self._packed = packed
        self._components = components
        self.cut = cut
        """True if the run made more calls than these."""

    @property
    def parents(self) -> NDArray[np.intp]:
        """For each call, the position of the call that made it; -1 if that is not in here."""
        distances = _unpack(self._packed)[1].astype(np.intp)
        parents = np.arange(len(distances)) - distances
        return np.where((distances > 0) & (parents >= 0), parents, -1)

    def __len__(self) -> int:
        return len(_unpack(self._packed)[0])

    def __iter__(self) -> Iterator[str]:
        return map(self._components.__getitem__, _unpack(self._packed)[0].tolist())

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        numbers = _unpack(self._packed)[0]
        if isinstance(index, slice):
            return [self._components[number] for number in numbers[index].tolist()]
        return self._components[int(numbers[index])]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CallSequence | list | tuple) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} calls{', cut' if self.cut else ''}: {' '.join(self[:3])} ...>"


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> NDArray[np.uint32]:
    """A row of function numbers and a row of distances."""
    try:
        return np.frombuffer(zlib.decompress(packed), "<u4").reshape(2, -1)
    except (zlib.error, ValueError) as error:
        raise InputError(
            f"A sequence in the data file is corrupt ({error}). Record again."
        ) from None
