"""The agent's own references to the operating system."""

import io
import mmap
import os
import time


class System:
    """Tests replace these functions in `os`, and pyfakefs in every module, but not in a class."""

    FileIO = io.FileIO
    map_file = mmap.mmap
    getpid = staticmethod(os.getpid)
    putenv = staticmethod(os.putenv)
    replace = staticmethod(os.replace)
    stat = staticmethod(os.stat)
    time_ns = staticmethod(time.time_ns)


def read_file(path: str) -> bytes:
    with System.FileIO(path) as file:
        return file.readall()


def write_file(path: str, data: bytes) -> None:
    with System.FileIO(path, "w") as file:
        _write_all(file, data)


def mapped_file(path: str, size: int) -> mmap.mmap:
    """A new file of zeros, as memory. What is stored there outlives the process."""
    with System.FileIO(path, "w+") as file:
        # A sparse file would turn a full disk into a bus error at some later store.
        _write_all(file, bytes(size))
        return System.map_file(file.fileno(), size)


def _write_all(file: io.FileIO, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
