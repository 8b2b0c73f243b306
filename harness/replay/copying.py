"""Copies a project, without what is not its own."""

import os
import shutil
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ..errors import BadInput
from ..layout import is_environment

LEFT_OUT = frozenset(
    [
        ".cbre",
        ".git",
        ".hg",
        ".svn",
        ".tox",
        ".nox",
        ".hypothesis",
        ".mypy_cache",
        ".pytest_cache",
        ".ruff_cache",
        "__pycache__",
        "node_modules",
    ]
)
MOST_ENTRIES = 200_000
MOST_BYTES = 4 << 30


def project_entries(root: Path, skip: Collection[Path] = ()) -> Iterator[Path]:
    """The files, folders and inner links of a project, each folder before its content.

    A link that leaves the project is followed, so that a copy has no way back to real files.
    """

    def walk(folder: Path, enclosing: tuple[Path, ...]) -> Iterator[Path]:
        for path in sorted(folder.iterdir()):
            if path.name in LEFT_OUT or path in skip:
                continue
            if is_inner_link(path, root):
                yield path
            elif not os.access(path, os.R_OK):
                continue
            elif path.is_file():
                yield path
            elif path.is_dir() and not is_environment(path):
                real = path.resolve()
                if not any(outer.is_relative_to(real) for outer in enclosing):
                    yield path
                    yield from walk(path, (*enclosing, real))

    return walk(root, (root,))


def is_inner_link(path: Path, root: Path) -> bool:
    return path.is_symlink() and Path(os.path.realpath(path)).is_relative_to(root)


def copy_project(root: Path, destination: Path, skip: Collection[Path] = ()) -> None:
    """Copy all but version control, caches, virtual environments and the paths in `skip`."""
    root, destination = root.resolve(), destination.resolve()
    entries = _within_limits(root, project_entries(root, {*skip, destination}))
    destination.mkdir(parents=True, exist_ok=True)
    for path in entries:
        target = destination / path.relative_to(root)
        if is_inner_link(path, root):
            linked = destination / Path(os.path.realpath(path)).relative_to(root)
            target.symlink_to(os.path.relpath(linked, target.parent))
        elif path.is_dir():
            target.mkdir()
        else:
            shutil.copy2(path, target)


def _within_limits(root: Path, entries: Iterable[Path]) -> list[Path]:
    kept, total = [], 0
    shares: Counter[str] = Counter()
    for path in entries:
        size = 0 if is_inner_link(path, root) else path.stat().st_size
        kept.append(path)
        total += size
        shares[path.relative_to(root).parts[0]] += size + MOST_BYTES // MOST_ENTRIES
        if len(kept) > MOST_ENTRIES or total > MOST_BYTES:
            raise BadInput(
                f"{root} is too large to copy: the limits are {MOST_ENTRIES:,} files and "
                f"{MOST_BYTES >> 30} GB. Most of it is in {shares.most_common(1)[0][0]}. Run cbre "
                "in the project's own folder, or name what the runs do not need with --leave-out."
            )
    return kept
