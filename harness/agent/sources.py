"""Recognises the files that are in scope, however a path to them is spelt."""

from __future__ import annotations

from collections.abc import Mapping

from .system import System, read_file

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Sources:
    def __init__(self, scope: Mapping[str, Any]) -> None:
        self._root: str = scope["root"]
        self._modules: Mapping[str, str] = scope["files"]
        self._by_ending: dict[str, list[str]] = {}
        for path in self._modules:
            self._by_ending.setdefault(_ending(path), []).append(path)

    def locate(self, filename: object) -> str | None:
        """The file's path relative to the root, or None if it is out of scope."""
        if not isinstance(filename, str):
            return None
        filename = filename.replace("\\", "/")
        for path in self._by_ending.get(_ending(filename), ()):
            try:
                if self._is_same(filename, path) or self._is_installed_copy(filename, path):
                    return path
            except (OSError, ValueError):
                continue
        return None

    def read(self, path: str) -> bytes:
        return read_file(f"{self._root}/{path}")

    def _is_same(self, filename: str, path: str) -> bool:
        one, other = System.stat(filename), System.stat(f"{self._root}/{path}")
        return (one.st_ino, one.st_dev) == (other.st_ino, other.st_dev)

    def _is_installed_copy(self, filename: str, path: str) -> bool:
        """tox and `pip install .` make the tests import a copy of the source."""
        folder = f"-packages/{self._modules[path].replace('.', '/')}"
        installed = filename.endswith((f"{folder}.py", f"{folder}/__init__.py"))
        return installed and read_file(filename) == self.read(path)


def _ending(path: str) -> str:
    """The end of a path: enough to tell most files apart without asking the file system."""
    folder, _, name = path.rpartition("/")
    return f"{folder.rpartition('/')[2]}/" if name == "__init__.py" else name
