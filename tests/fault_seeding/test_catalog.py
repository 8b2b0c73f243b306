import inspect
import pickle
import shutil
import subprocess
from types import CodeType

import pytest

from fault_seeding import ConflictError
from tests.seeded import as_bytes, catalog_of, every_fault, versions

NESTED = '''
    import enum, functools
    class Colour(enum.Enum):
        RED = 1
        def shade(self): return self.value + 1
    class Box:
        @property
        def size(self):
            """The size."""
            return self._size
        @size.setter
        def size(self, size):
            self._size = size
        class Lid:
            async def __open(self): return [n + 1 for n in await self.hinges()]
    try:
        @functools.cache
        def outer(n):
            global promoted
            def inner(step=1):
                nonlocal n
                n += step
            def promoted(): return sorted(n, key=lambda k: -k)
            class Local:
                def method(self): return 0
            return inner
    finally:
        pass
    '''


def test_functions_have_the_names_that_cpython_gives_them():
    def qualnames(code):
        if code.co_flags & inspect.CO_NEWLOCALS and not code.co_name.startswith("<"):
            yield f"m:{code.co_qualname}"
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from qualnames(constant)

    catalog = catalog_of(NESTED)
    expected = set(qualnames(compile(as_bytes(NESTED), "m.py", "exec")))
    assert set(catalog.functions) == expected
    assert {fault.function for fault in every_fault(catalog)} == expected


def test_what_belongs_to_a_function():
    catalog = catalog_of(NESTED)

    def originals(name):
        return {fault.original for fault in catalog.faults([name])}

    assert catalog.functions["m:Box.size"].lines == 2
    assert originals("m:Box.size") == {b"self._size", b"self._size = size"}
    assert catalog.functions["m:outer"].lines == 4
    assert originals("m:outer") == {b"1", b"inner"}
    assert b"-k" in originals("m:promoted")
    assert "m:Box" not in catalog.functions
    assert catalog.faults(["m:absent", "other:f"]) == []


def test_reach_is_the_statement_or_its_header():
    catalog = catalog_of(
        """
        def f(a):
            while (a <
                   9):
                a = g(
                    2)
            @wrap(3)
            def inner():
                pass
        """
    )
    reach = {fault.original: fault.reach for fault in every_fault(catalog)}
    assert (reach[b"9"], reach[b"2"], reach[b"3"]) == ((2, 3), (4, 5), (6, 7))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"], ids=ascii)
@pytest.mark.parametrize(
    ("head", "encoding", "word"),
    [
        ("", "utf-8", "é😀\u2028"),
        ("", "utf-8-sig", "é"),
        ("# coding: latin-1\n", "latin-1", "é\x85"),
        ("# coding: shift_jis\n", "shift_jis", "表示"),
    ],
)
def test_only_the_fault_changes_in_any_encoding(head, encoding, word, line_end):
    def encoded(sign, statement):
        text = f"{head}def f(a): return a['{word}'] {sign} a\n\f\n"
        text += f"\fdef g(a):\n\t{statement} # {word}\n"
        return text.replace("\n", line_end).encode(encoding)

    original = encoded("+", f"a('{word}',\n)")
    assert versions(original, "arithmetic") == [encoded("-", f"a('{word}',\n)")]
    (deleted,) = versions(original, "deleted-statement")
    assert deleted == encoded("+", "pass\n " if line_end == "\r" else "pass\n")


def test_unreadable_files_are_skipped_with_the_way_out():
    catalog = catalog_of(
        {
            "good.py": "def f(): return '\\d'",
            "newer.py": "def f():\n    unless x: pass",
            "bytes.py": b"def f(): return '\xe9'\n\n\n",
            "coding.py": "# coding: none-such\n",
            "null.py": b"\0",
        }
    )
    assert list(catalog.functions) == ["good:f"]
    assert set(catalog.skipped) == {"newer.py", "bytes.py", "coding.py", "null.py"}
    assert "line 2" in catalog.skipped["newer.py"]
    assert "install cbre under that Python" in catalog.skipped["newer.py"]
    assert "Save it as UTF-8" in catalog.skipped["bytes.py"]


def test_a_very_long_expression():
    terms = 1200
    long = " + ".join(["a"] * terms)
    catalog = catalog_of(f"def f(a):\n    return f({long}, {long} - a)")
    assert sum(fault.operator == "arithmetic" for fault in every_fault(catalog)) == 2 * terms - 1
    assert catalog.interface_faults(["m:f"], ["m:f"])
    assert catalog_of("def f(a): return f(a)" + ".b()" * 300).callees("m:f") == {"m:f"}


def test_ids_outlast_changes_elsewhere():
    before = "def f(a):\n    a += 1\n    a += 1\n    return a < 2 < 2\n"
    after = (
        "import os\r\n\r\ndef e(): return 1\r\n\r\ndef f(a):\r\n  if os:\r\n    a += 1  # one\r\n"
        "  a += 1\r\n  return a < 2 < 2\r\n"
    )
    old, new = (catalog_of(code).faults(["m:f"]) for code in (before, after))
    assert len({fault.id for fault in old}) == len(old)
    assert [(f.id, f.replacement) for f in old] == [(f.id, f.replacement) for f in new[1:]]

    edited = catalog_of(before.replace("< 2\n", "< 3\n")).faults(["m:f"])
    assert {f.id for f in edited} & {f.id for f in old} == {f.id for f in old if f.line < 4}


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
@pytest.mark.parametrize("line_end", ["\n", "\r\n"], ids=ascii)
def test_diffs_apply_as_patches(tmp_path, line_end):
    code = "\ufeffdef f(a): return -a\ndef g(a):\n  a(é,\n    b,\n  )\n  return (a or\n    2)"
    data = code.replace("\n", line_end).encode()
    catalog = catalog_of(data)
    faults = every_fault(catalog)
    assert len(faults) == 8
    for fault in faults:
        (tmp_path / "m.py").write_bytes(data)
        subprocess.run(["git", "apply"], input=fault.diff.encode(), cwd=tmp_path, check=True)
        assert (tmp_path / "m.py").read_bytes() == catalog.apply([fault])["m.py"]


def test_applying_several_faults():
    files = {"m.py": "def f(a): return a + 1", "n.py": "def f(a): return a"}
    catalog = catalog_of(files)
    by_text = {fault.replacement: fault for fault in catalog.faults(["m:f"])}
    minus, two, none = by_text[b"-"], by_text[b"2"], by_text[b"None"]
    assert pickle.loads(pickle.dumps(minus)) == minus
    assert catalog.apply([two, minus, two]) == {"m.py": b"def f(a): return a - 2"}
    with pytest.raises(ConflictError, match="change the same text"):
        catalog.apply([none, two])
    with pytest.raises(ConflictError, match="has changed since"):
        catalog_of("def f(a): return 1 + a + a").apply([two])
