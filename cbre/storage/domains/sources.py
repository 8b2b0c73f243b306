"""Finds and parses the user's source files. Nothing is imported."""

import ast
import hashlib
import io
import os
import tokenize
import unicodedata
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from cbre.domains.modules import Module
from cbre.domains.tree import Location
from cbre.errors import InputError
from cbre.storage.checks import shown
from cbre.storage.files import MEGABYTE, line_at, read_bytes
from cbre.words import listing

MAX_BYTES = 8 * MEGABYTE


def locate(text: str) -> Location:
    """From `file.py:function` or `package.module:function`."""
    where, _, function = text.strip().rpartition(":")
    if not where or not all(part.isidentifier() for part in function.split(".")):
        raise InputError(f"{shown(text)} must have the form FILE.py:FUNCTION")
    file: Path | None = Path(where).expanduser()
    if not where.endswith(".py") and not os.path.isfile(where):
        file = _search(where, [Path(), Path("src")])
    if file is None or not file.is_file():
        raise InputError(f"Cannot find the {'file' if file else 'module'} {where}")
    return Location(os.path.abspath(file), unicodedata.normalize("NFKC", function))


def import_name(file: Path) -> tuple[Path, str]:
    """The folder from which a file is imported, and the name under which it is."""
    root = file.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    return root, ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")


def relative(file: str | Path, folder: str | Path = ".") -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # It is on another drive.
        return Path(file).as_posix()


def refuse_changed(hashes: Mapping[str, str], what: str) -> bool:
    """Raise if a file differs from its hash. Returns whether all the files are still there."""
    present = [file for file in hashes if os.path.isfile(file)]
    if changed := [relative(f) for f in present if _hash(_text(Path(f))) != hashes[f]]:
        raise InputError(f"{listing(changed)} changed after {what} was made. Analyse it again.")
    return len(present) == len(hashes)


class Sources:
    def __init__(self) -> None:
        self._modules: dict[Path, Module] = {}
        self.hashes: dict[str, str] = {}
        """Of the files read so far."""

    def module(self, file: Path) -> Module:
        if file not in self._modules:
            text, label = _text(file), relative(file)
            tree, find = parse(text, label), partial(self._imported, file)
            self._modules[file] = Module(import_name(file)[1], label, tree, find)
            self.hashes[str(file)] = _hash(text)
        return self._modules[file]

    def _imported(self, by: Path, name: str) -> Module | None:
        level = len(name) - len(name.lstrip("."))
        roots = (
            by.parents[level - 1 : level] if level else [import_name(by)[0], Path(), Path("src")]
        )
        file = _search(name[level:], list(roots)) if name else None
        return self.module(Path(os.path.abspath(file))) if file else None


def parse(text: str, label: str) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            compile(text, label, "exec", dont_inherit=True)  # Parsing alone lets some errors pass.
            return ast.parse(text, label)
    except SyntaxError as error:
        raise InputError(f"{label}, line {error.lineno or 1}: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"{label} cannot be parsed: {error}") from None


def _search(name: str, roots: list[Path]) -> Path | None:
    for root in roots:
        stem = root.joinpath(*name.split("."))
        for file in (stem / "__init__.py", *([Path(f"{stem}.py")] if name else [])):
            if os.path.isfile(file):
                return file
    return None


def _text(file: Path) -> str:
    """Decoded by Python's rules, with line feeds."""
    data = read_bytes(relative(file), MAX_BYTES).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        if b"\0" not in data:
            return data.decode(tokenize.detect_encoding(io.BytesIO(data).readline)[0])
        line = line_at(data.decode("latin-1"), data.index(b"\0"))
    except (SyntaxError, LookupError):
        line = 1
    except UnicodeDecodeError as error:
        line = line_at(data.decode("latin-1"), error.start)
    raise InputError(
        f"{relative(file)}, line {line}: Python cannot read this encoding. Save the file as UTF-8."
    )


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
