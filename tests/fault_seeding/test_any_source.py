"""What holds for every fault, on random programs in random layouts."""

import ast
import inspect
import warnings
from types import CodeType

from hypothesis import given, settings
from hypothesis import strategies as st

from fault_seeding import draw
from tests.seeded import catalog_of, every_fault

ATOMS = ["a", "b", "é", "0", "0x1f", "2.5", "True", "None", "'é#('", "'''a\nb'''", "f'{a + 1}'"]
EXPRESSIONS = [
    *(f"@ {op} @" for op in ("+", "*", "**", "|", "&", "^", "<<", "and", "or")),
    *(f"(@ {op} @)" for op in ("<", "==", "not in", "is not", "is \\\n not", "# - (\n - ")),
    *("(@)or(@)", "(not @)", "(not(@))", "(not \\\n @)", "-@", "(@ if @ else @)", "(w := @)"),
    *("h(@, @)", "h(@,\n (@), c=@)", "h(*(@), @)", "(@).real", "(lambda a=1: @)", "[@, @]"),
    "h(n for n in a if @)",
]
STATEMENTS = [
    *("@", "a = @", "v = @", "v += @", "a.b: int = @", "del v", "return @", "return(@)", "return"),
    *("yield @", "h((yield), @)", "raise h(@)", "assert @, @", "v = @; h(@)", "h(\n@\n) ; v = 1"),
    *("if @: break", "if @: continue\n~elif(@):\n~ v = @\n~else: h()", "with h(@) as u: @"),
    "try: h(@)\n~except E: return @\n~finally: break",
    "match @:\n~ case 1 | 'a' if @: h(a, b)",
    "def inner(c=@):\n~ nonlocal z\n~ z = @",
]


@st.composite
def programs(draw):
    def filled(template, depth):
        first, *rest = template.split("@")
        return first + "".join(expression(depth) + piece for piece in rest)

    def expression(depth):
        return filled(draw(st.sampled_from(EXPRESSIONS + ATOMS if depth else ATOMS)), depth - 1)

    templates = draw(st.lists(st.sampled_from(STATEMENTS), min_size=1, max_size=3))
    body = "".join(f"\n~{filled(template, 2)}" for template in templates).replace("~", "  ")
    text = f"def h(a: int, b: str, c=True) -> int: ...\ndef f(a, b):\n z = 0\n for é in a:{body}"
    text += draw(st.sampled_from(["", "\n"]))
    return text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"]))).encode()


def shape(data):
    """The local variables of `f` and whether it is a generator."""
    module = compile(data, "m.py", "exec")
    code = [constant for constant in module.co_consts if isinstance(constant, CodeType)][-1]
    names = {*code.co_varnames, *code.co_cellvars} - {"n"}
    return names, code.co_flags & inspect.CO_GENERATOR


@settings(max_examples=200)
@given(programs())
def test_every_fault_compiles_differs_and_keeps_lines_and_scopes(data):
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        catalog, original = catalog_of(data), shape(data)
        lines = data.splitlines()
        both = every_fault(catalog), catalog.interface_faults(["m:f"], ["m:h"])
        for faults in both:
            trees = {ast.dump(ast.parse(data))}
            for fault in faults:
                version = catalog.apply([fault])["m.py"]
                assert shape(version) == original
                trees.add(ast.dump(ast.parse(version)))
                pairs = enumerate(zip(lines, version.splitlines(), strict=True), 1)
                changed = [number for number, (old, new) in pairs if old != new]
                assert fault.reach[0] <= fault.line == changed[0] <= changed[-1] <= fault.reach[1]
            assert len(trees) - 1 == len(faults) == len({fault.id for fault in faults})
        for seed in range(3):
            version = catalog.apply(draw(both[0] + both[1], 50, 1, seed, "f"))["m.py"]
            assert shape(version) == original


@settings(max_examples=200)
@given(programs())
def test_a_new_operator_keeps_its_operands(data):
    def skeleton(source):
        nodes = ast.walk(ast.parse(source))
        return [type(node) for node in nodes if not isinstance(node, ast.operator | ast.boolop)]

    catalog = catalog_of(data)
    for fault in every_fault(catalog):
        is_unary = fault.original[:1] == b"-" and fault.original[1:] == fault.replacement.strip()
        if fault.operator in ("arithmetic", "boolean") and not is_unary:
            assert skeleton(catalog.apply([fault])["m.py"]) == skeleton(data)


@given(st.binary(max_size=30) | st.text("def f():\n\t\f\r\\'#é1", max_size=30).map(str.encode))
def test_any_bytes_are_parsed_or_skipped(tail):
    catalog = catalog_of(b"def g(): return 1\n" + tail)
    assert ("m:g" in catalog.functions) != ("m.py" in catalog.skipped)
