import pytest

from fault_seeding.operators import INTERFACE_OPERATORS, OPERATORS
from tests.projects import REPOSITORY
from tests.seeded import bodies, catalog_of, versions


def examples(operators):
    return [(op.name, before, after) for op in operators for before, after in op.examples.items()]


@pytest.mark.parametrize(("name", "before", "after"), examples(OPERATORS))
def test_examples(name, before, after):
    assert sorted(bodies(before, name)) == sorted(after)


@pytest.mark.parametrize(("name", "before", "after"), examples(INTERFACE_OPERATORS))
def test_interface_examples(name, before, after):
    head = "def f(a: int, b=True) -> bool: ...\ndef g(a, b, c):\n    "
    catalog = catalog_of(head + before)
    faults = [f for f in catalog.interface_faults(["m:g"], ["m:f"]) if f.operator == name]
    made = [catalog.apply([fault])["m.py"].decode().removeprefix(head) for fault in faults]
    assert sorted(made) == sorted(after)


def test_the_docs_show_every_example():
    def cell(*codes):
        return ", ".join(f"`{code}`".replace("|", "\\|") for code in codes)

    expected = [
        f"| `{name}` | {cell(before)} | {cell(*after)} |"
        for name, before, after in examples(OPERATORS) + examples(INTERFACE_OPERATORS)
    ]
    page = (REPOSITORY / "docs" / "faults.md").read_text(encoding="utf-8")
    assert [line for line in page.splitlines() if line.startswith("| `")] == expected


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("arithmetic", "-a ** b", ["a ** b", "-(a * b)"]),
        ("arithmetic", "a | b ^ c", ["a & (b ^ c)", "a | (b | c)"]),
        ("arithmetic", "return-a", ["return a"]),
        ("arithmetic", "'%d' % a + b", ["'%d' % a - b"]),
        ("arithmetic", "a + ' ' + b", []),
        ("boolean", "(a or b) and c", ["(a and b) and c", "(a or b) or c"]),
        ("comparison", "a == b == c", ["a != b == c", "a == b != c"]),
        ("comparison", "(a  # is not\n is  # <\n not b)", ["(a  # is not\n is  # <\n  b)"]),
        ("constant", "0xFF.real", ["0xfe.real", "0x100.real"]),
        ("constant", "f(1e100, 1j, None, ...)", []),
        ("constant", "f(rb'''a''')", ["f(rb'''Xa''')"]),
        ("constant", "raise E('message', 0)", ["raise E('message', 1)"]),
        ("constant", "cast('Kind', a)", []),
        ("constant", "a: Literal[1] = b", []),
        ("constant", "f(f'{a + 1:>{2}}')", []),
        ("negated-condition", "if a or b: f()", ["if not (a or b): f()"]),
        ("negated-condition", "if d := a: f()", ["if not (d := a): f()"]),
        ("negated-condition", "if a == b: f()", []),
        ("negated-condition", "not not a", ["not a"]),
        ("negated-condition", "[d for d in a if d]", ["[d for d in a if not d]"]),
        ("return-value", "return[a]", ["return None"]),
        ("return-value", "return None", []),
        ("return-value", "return (yield)", []),
        ("deleted-statement", "f(\n); f()", ["(None\n); f()", "f(\n); pass"]),
        ("deleted-statement", "d = 1; d = 2", ["d = 1; pass"]),
        ("deleted-statement", "global d; d = 1", ["global d; pass"]),
        ("deleted-statement", "f(d := 1)", []),
        ("deleted-statement", "if a: return\n    return b", ["if a: pass\n    return b"]),
        ("swapped-arguments", "f(a, (a), *b, c)", []),
        ("swapped-arguments", "f((yield), b)", ["f((b), (yield))"]),
    ],
)
def test_awkward_code(name, before, after):
    assert sorted(bodies(before, name)) == sorted(after)


def test_match_statements_and_elif():
    code = """
        def g(a):
            match a:
                case {1: 0} if a:
                    pass
            if a: pass
            elif a: pass
        """
    changed = [
        set(v.decode().splitlines()) - set(code.replace("\n" + " " * 8, "\n").split("\n"))
        for v in versions(code)
    ]
    assert [line.strip() for (line,) in changed] == [
        "case {1: 1} if a:",
        "case {1: 0} if not a:",
        "if not a: pass",
        "elif not a: pass",
    ]


def test_docstrings_annotations_and_stubs_have_no_faults():
    catalog = catalog_of(
        '''
        LIMIT = 1 + 2
        class Shape(Base, size=3):
            sides = 4
            @overload
            def scale(self, by: Literal[1] = 1) -> Literal[2]: return 2
            @abc.abstractmethod
            def area(self):
                """The area."""
                return 0
            def name(self):
                raise NotImplementedError("name")
            def hook(self, a=1):
                "Does nothing."
                b: Literal[1]
                ...
        '''
    )
    assert [function.lines for function in catalog.functions.values()] == [0, 0, 0, 0]
    assert catalog.faults(catalog.functions) == []
