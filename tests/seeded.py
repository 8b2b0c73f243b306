"""Catalogs of small sources, for the tests of fault seeding."""

import textwrap

from fault_seeding import Catalog, SourceFile


def as_bytes(code):
    return code if isinstance(code, bytes) else textwrap.dedent(code).lstrip("\n").encode()


def catalog_of(code):
    """The catalog of module `m`, or of {path: code}."""
    files = code if isinstance(code, dict) else {"m.py": code}
    return Catalog(
        SourceFile(path, path[:-3].removesuffix("/__init__").replace("/", "."), as_bytes(text))
        for path, text in files.items()
    )


def every_fault(catalog):
    return catalog.faults(catalog.functions)


def versions(code, operator=None):
    """The source of `m` under each of its faults."""
    catalog = catalog_of(code)
    faults = (fault for fault in every_fault(catalog) if operator in (None, fault.operator))
    return [catalog.apply([fault])["m.py"] for fault in faults]


def bodies(body, operator=None):
    """What each fault makes of a function's one-line body."""
    head = "def g(a, b, c):\n    "
    return [v.decode().removeprefix(head)[:-1] for v in versions(f"{head}{body}\n", operator)]
